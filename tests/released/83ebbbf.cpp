// Does what 83ebbbf.c does through the first release's C++ names. Structs are filled by position.
#include <cstdio>
#include <powernet/scenario.hpp>
#include <powernet/solve.hpp>
#include <powernet/solver.hpp>

using namespace powernet;

int main() {
  double gains[32], out[25], se[8];
  if (std::fread(gains, sizeof gains, 1, stdin) != 1) return 1;
  const double weights[] = {1, 2, 3, 4, 5, 6, 7, 8}, start_mw[] = {9, 8, 7, 6, 5, 4, 3, 2};
  const double limits_mw[] = {50, 60, 70, 80, 90, 100, 110, 120};
  const std::int32_t pilots[] = {0, 1, 2, 0, 1, 2, 0, 1};
  const System system{100, 150, -94, 120, 3};
  const Settings settings{Method::wmmse, Objective::sum, Init::given, 1, 1, 0, 5};
  const PerUser<double> start{start_mw, 0, 2};
  const Problem<double> problem{1,     4,     2,     gains,           {limits_mw, 0, 2},
                                start, start, start, {weights, 0, 2}, {pilots, 0, 2, 1}};
  std::int32_t iterations;
  std::uint8_t converged;
  double trace[5];
  const Results<double> results{out, out + 8, out + 16, out + 24, &iterations, &converged, trace};
  const Execution execution{1, default_instruction_set(), {}, Backend::cpu, 0, nullptr};
  const Report report = solve(problem, system, settings, results, execution);
  if (report.gains_above_one || report.axes_look_swapped || converged) return 2;
  if (iterations != iteration_limit(settings) || !(trace[4] > trace[0])) return 3;
  std::fwrite(out, sizeof out, 1, stdout);

  Solver<double> solver(4, 2, system, settings);
  const Slot<double> slot{gains, weights, limits_mw, start_mw, pilots, start_mw, start_mw};
  const Solution<double>& solution = solver.solve(slot);
  if (solution.sum_se != out[24] || solution.data_mw[7] != out[15]) return 4;
  spectral_efficiency(problem, {out, 0, 2}, {out + 8, 0, 2}, system, se);
  if (se[0] < 0.999 * solution.se[0] || se[0] > 1.001 * solution.se[0]) return 5;

  const Scenario scenario{4, 2, 1.0, {}, true, 35.0, -148.1, 3.76, 7.0, {1.0}};
  check(scenario);
  sample(scenario, 1, 0, 0, gains);
  gains[5] = -1;
  solver.reset();
  try {
    solver.solve(slot);
  } catch (const InputError& error) {
    const bool placed = error.fault == Fault::gain && error.network == 0 && error.element == 5;
    return placed && default_threads() > 0 && *name(available_instruction_sets()[0]) ? 0 : 6;
  }
  return 7;
}
