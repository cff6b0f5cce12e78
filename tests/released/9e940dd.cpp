// Does what 9e940dd.c does through release 0.2.0's C++ names. Structs are filled by position.
#include <cstdio>
#include <powernet/interference.hpp>
#include <powernet/solve.hpp>
#include <powernet/solver.hpp>

using namespace powernet;

static bool solve_cells(const double* gains, const double* min_se, const System& system,
                        const Settings& settings) {
  double out[18];
  std::uint8_t feasible = 0;
  const PerUser<double> targets = min_se ? PerUser<double>(min_se, 0, 2) : PerUser<double>();
  const Problem<double> problem{1, 4, 2, gains, {}, {}, {}, {}, {}, {}, targets};
  const Results<double> results{nullptr, out,     nullptr,  nullptr,  nullptr,   nullptr,
                                nullptr, out + 8, out + 16, out + 17, &feasible, -1};
  const Execution execution{1,       InstructionSet::automatic, {}, Backend::cpu, current_device,
                            nullptr, DeviceAllocator()};
  const Report report = solve(problem, system, settings, results, execution);
  std::fwrite(out, sizeof out, 1, stdout);

  Solver<double> solver(4, 2, system, settings);
  const Solution<double> kept =
      solver.solve({gains, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, min_se});
  return feasible && !report.infeasible && kept.feasible && kept.sinr[7] == out[15] &&
         kept.objective == out[16] && kept.metadata.find(version()) != std::string::npos;
}

static bool solve_terms() {
  const double signal[] = {3, 2}, coupling[] = {0, 0.1, 0.2, 0}, noise[] = {1, 1};
  const double limits_mw[] = {3, 3}, usage[] = {1, 2}, budget_mw = 4, weights[] = {1, 2};
  const double min_se[] = {0.5, 0}, start_mw[] = {1, 1};
  const Interference<double> terms{1,     2,          1,   signal,  coupling, noise,   limits_mw,
                                   usage, &budget_mw, 0.9, weights, min_se,   start_mw};
  double out[8], se[2];
  Settings settings;
  settings.init = Init::given;
  const Results<double> results{nullptr, out,     out + 2, out + 6, nullptr,
                                nullptr, nullptr, out + 4, out + 7};
  const Report report = solve_interference(terms, settings, results);
  std::fwrite(out, sizeof out, 1, stdout);
  interference_efficiency(terms, out, se);
  return !report.unconverged && se[0] > 0.999 * out[2] && se[0] < 1.001 * out[2] &&
         iteration_limit_with_targets(settings) > iteration_limit(settings) &&
         terms.users < max_interference_users && terms.budgets < max_budgets;
}

int main() {
  double gains[32];
  if (std::fread(gains, sizeof gains, 1, stdin) != 1) return 1;
  const double min_se[8] = {0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1};
  const System downlink{200, 200, -96, 200, 0, Scheme::zf, Link::downlink, 900};
  if (!solve_cells(gains, min_se, downlink,
                   {Method::mm, Objective::min_power, Init::automatic, 1, 0, -1, -1, 0.01, false}))
    return 2;
  const System uplink{200, 200, -96, 200, 0, Scheme::zf, Link::uplink, 0, 50, 0.4};
  if (!solve_cells(gains, nullptr, uplink,
                   {Method::mm, Objective::energy_efficiency, Init::open_loop, 1, 0, -1, 0, -1,
                    true, -80, 0.8}))
    return 3;
  return solve_terms() ? 0 : 4;
}
