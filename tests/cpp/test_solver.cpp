// The solver object and the C interface over it.
#include <algorithm>
#include <cstring>
#include <thread>

#include "powernet/powernet.h"
#include "powernet/solver.hpp"
#include "support.hpp"

using namespace powernet;

// Both sanitizers see every malloc and new, and offer this hook. GCC ships no header for it.
extern "C" __attribute__((weak)) int __sanitizer_install_malloc_and_free_hooks(
    void (*)(const volatile void*, std::size_t), void (*)(const volatile void*));
thread_local int allocations = 0;

void a_solve_allocates_nothing() {
  if (!__sanitizer_install_malloc_and_free_hooks)
    return void(std::puts("skipped: counting allocations needs a sanitizer"));
  __sanitizer_install_malloc_and_free_hooks(
      [](const volatile void*, std::size_t) { ++allocations; }, [](const volatile void*) {});
  Case<float> c(3, 2, 3);
  const std::int32_t pilots[] = {0, 4, 2, 1, 3, 0};
  for (int objective : {0, 1, 2, 5}) {
    powernet_options options;
    powernet_options_init(&options);
    options.objective = objective;
    options.init = POWERNET_INIT_WARM;
    options.starts = 2;
    options.pilot_symbols = 5;
    powernet_solver* solver;
    allocations = 0;
    EXPECT(powernet_create(2, 3, POWERNET_FLOAT32, &options, &solver) == POWERNET_OK);
    EXPECT(allocations > 0);
    allocations = 0;
    for (int network = 0; network < 3; ++network) {
      powernet_slot_f32 slot;
      powernet_slot_init(&slot);
      slot.gains = &c.gains[std::size_t(12 * network)];
      slot.pilots = network == 1 ? pilots : nullptr;
      slot.data_mw = c.data_mw.data();
      EXPECT(powernet_solve_f32(solver, &slot) == POWERNET_OK && slot.sum_se > 0);
    }
    EXPECT(allocations == 0);
    powernet_destroy(solver);
  }
}

void separate_solvers_run_on_separate_threads() {
  Case<double> c(40, 4, 5);
  solve(c.problem, {}, {}, c.results);
  std::vector<std::thread> threads;
  for (int i = 0; i < 4; ++i) {
    threads.emplace_back([&c, i] {
      Solver<double> solver(4, 5);
      for (std::size_t network = 0; network < 40; ++network)
        EXPECT(solver.solve(&c.gains[80 * network]).sum_se == c.sum_se[network]);
      powernet_solver* none;
      EXPECT(powernet_create(4, 5, i, nullptr, &none) == POWERNET_BAD_ARGUMENT && !none);
      EXPECT(std::string(powernet_last_error()).back() == '0' + i);
    });
  }
  for (std::thread& thread : threads) thread.join();
}

void bad_input_loses_nothing() {
  Case<float> c(3, 3, 7);
  Settings warm;
  warm.init = Init::warm;
  warm.starts = 2;
  Solver<float> disturbed(3, 7, {}, warm), calm(3, 7, {}, warm);
  const Solution<float>& last = disturbed.solve(&c.gains[0]);
  const Solution<float> first = calm.solve(&c.gains[0]);
  for (float bad : {NAN, INFINITY, -1.0f, 1e30f}) {
    const std::vector<float> broken(63, bad);
    EXPECT(throws<InputError>([&] { disturbed.solve(broken.data()); }));
    if (bad != 1e30f)
      EXPECT(throws<InputError>([&] { disturbed.solve({&c.gains[0], broken.data()}); }));
  }
  EXPECT(last.data_mw == first.data_mw && last.converged == first.converged);
  EXPECT(disturbed.solve(&c.gains[63]).data_mw == calm.solve(&c.gains[63]).data_mw);
  calm.reset();
  EXPECT(calm.solve(&c.gains[0]).data_mw == first.data_mw);
}

void c_and_cpp_give_the_batchs_fields() {
  Case<double> c(1, 3, 4);
  for (Objective objective : {Objective::sum, Objective::max_min}) {
    const bool sum = objective == Objective::sum;
    Settings settings;
    powernet_options options;
    powernet_options_init(&options);
    options.objective = int(settings.objective = objective);
    if (sum) options.rtol = settings.rtol = 0.0625;
    std::vector<double> sinr(12), c_sinr(12);
    double value = 0, gap = 0;
    c.results.sinr = sinr.data(), c.results.objective = &value, c.results.gap = &gap;
    solve(c.problem, {}, settings, c.results);
    EXPECT(sum ? std::isnan(gap) && value == c.sum_se[0] : gap > 0 && gap < 0.0011);
    EXPECT(std::abs(0.98 * std::log2(1 + sinr[5]) - paper_se(c, 0, 1, 1)) < 1e-12);

    Solver<double> cpp(3, 4, {}, settings);
    const Solution<double>& solution = cpp.solve(c.gains.data());
    EXPECT(solution.sinr == sinr && solution.objective == value && solution.feasible);
    EXPECT(solution.metadata.find(sum ? "\"rtol\": 0.0625" : "max_min") != std::string::npos);

    powernet_solver* solver;
    EXPECT(powernet_create(3, 4, POWERNET_FLOAT64, &options, &solver) == POWERNET_OK);
    powernet_slot_f64 slot;
    powernet_slot_init(&slot);
    slot.gains = c.gains.data(), slot.sinr = c_sinr.data();
    EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_OK);
    EXPECT(c_sinr == sinr && slot.objective == value && slot.feasible == 1);
    EXPECT(sum ? std::isnan(slot.gap) : slot.gap == gap && solution.gap == gap);
    EXPECT(slot.metadata == solution.metadata);
    powernet_destroy(solver);
  }
}

void unchecked_slots_go_on_after_bad_input() {
  Case<double> c(2, 3, 4);
  c.gains[40] = -1;
  powernet_options options;
  powernet_options_init(&options);
  options.unchecked = 1, options.init = POWERNET_INIT_WARM;
  powernet_solver* solver;
  EXPECT(powernet_create(3, 4, POWERNET_FLOAT64, &options, &solver) == POWERNET_OK);
  powernet_slot_f64 slot;
  powernet_slot_init(&slot);
  const double cold = Solver<double>(3, 4).solve(c.gains.data()).sum_se;
  for (int network : {0, 1, 0}) {
    slot.gains = &c.gains[std::size_t(36 * network)];
    EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_OK && slot.converged == (network == 0));
    EXPECT(network == 0 ? slot.sum_se == cold : std::isnan(slot.sum_se));
  }
  powernet_destroy(solver);
}

void c_takes_targets_and_zero_forcing() {
  Case<double> c(1, 3, 4);
  const std::vector<double> min_se(12, 0.5), too_much(12, 9);
  System system;
  system.scheme = Scheme::zf;
  for (Objective objective : {Objective::sum, Objective::min_power}) {
    Settings settings;
    powernet_options options;
    powernet_options_init(&options);
    options.objective = int(settings.objective = objective), options.scheme = POWERNET_SCHEME_ZF;
    c.problem.min_se = 0.5;
    EXPECT(solve(c.problem, system, settings, c.results).infeasible == 0);
    powernet_solver* solver;
    EXPECT(powernet_create(3, 4, POWERNET_FLOAT64, &options, &solver) == POWERNET_OK);
    powernet_slot_f64 slot;
    powernet_slot_init(&slot);
    slot.gains = c.gains.data(), slot.min_se = too_much.data();
    EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_OK && !slot.feasible);
    slot.min_se = min_se.data();
    EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_OK && slot.feasible);
    EXPECT(slot.sum_se == c.sum_se[0]);
    powernet_destroy(solver);
  }
  Solver<double> plain(3, 4);  // targets may come and go from slot to slot
  const double unbound = plain.solve(c.gains.data()).sum_se;
  Slot<double> slot{c.gains.data()};
  slot.min_se = too_much.data();
  EXPECT(plain.solve(slot).report.infeasible == 1);
  EXPECT(plain.solve(c.gains.data()).sum_se == unbound);
}

void c_takes_the_downlink() {
  Case<double> c(1, 3, 4);
  System system;
  powernet_options options;
  powernet_options_init(&options);
  system.link = Link::downlink, options.link = POWERNET_LINK_DOWNLINK;
  powernet_solver* solver;
  EXPECT(powernet_create(3, 4, POWERNET_FLOAT64, &options, &solver) != POWERNET_OK);
  system.bs_power_mw = options.bs_power_mw = 700;
  solve(c.problem, system, {}, c.results);
  EXPECT(c.data_mw[0] + c.data_mw[1] + c.data_mw[2] + c.data_mw[3] < 700 + 1e-9);
  EXPECT(powernet_create(3, 4, POWERNET_FLOAT64, &options, &solver) == POWERNET_OK);
  powernet_slot_f64 slot;
  powernet_slot_init(&slot);
  slot.gains = c.gains.data();
  EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_OK && slot.sum_se == c.sum_se[0]);
  powernet_destroy(solver);
}

void c_and_cpp_assign_pilots(int users, int symbols) {
  Case<float> c(300, 3, users);
  std::vector<std::int32_t> batch(c.se.size()), last(std::size_t(3 * users));
  Execution threads;
  threads.threads = 3;
  assign_pilots(c.problem, symbols, batch.data(), threads);
  const float* gains = &c.gains[c.gains.size() - 3 * last.size()];
  EXPECT(powernet_assign_pilots_f32(3, users, gains, symbols, last.data()) == POWERNET_OK);
  EXPECT(std::equal(last.rbegin(), last.rend(), batch.rbegin()));
  c.problem.pilots = {batch.data(), 3 * users, users};
  solve(c.problem, {}, {}, c.results);  // which refuses repeats
  EXPECT(powernet_assign_pilots_f32(3, users, gains, users - 1, last.data()) ==
         POWERNET_BAD_ARGUMENT);
  EXPECT(powernet_assign_pilots_f32(3, users, gains, symbols, nullptr) == POWERNET_BAD_ARGUMENT);
  c.gains.back() = -1;
  EXPECT(powernet_assign_pilots_f32(3, users, gains, symbols, last.data()) == POWERNET_BAD_INPUT);
}

void slots_take_values_for_each_cell() {
  Case<double> c(1, 3, 4);
  System system;
  system.link = Link::downlink, system.scheme = Scheme::full_zf, system.bs_power_mw = 700;
  std::int32_t antennas[] = {8, 200, 30};
  const double budgets_mw[] = {700, 2, 50};
  c.problem.antennas = {antennas, 0, 1, 0}, c.problem.bs_power_mw = {budgets_mw, 0, 1, 0};
  solve(c.problem, system, {}, c.results);
  EXPECT(c.data_mw[4] + c.data_mw[5] + c.data_mw[6] + c.data_mw[7] < 2 + 1e-9);
  Solver<double> solver(3, 4, system);
  Slot<double> slot{c.gains.data()};
  slot.antennas = antennas, slot.bs_power_mw = budgets_mw;
  EXPECT(solver.solve(slot).se == c.se);
  EXPECT(std::strstr(solver.solve(slot).metadata.c_str(), R"("antennas": "one for each cell")"));
  EXPECT(std::strstr(solver.solve(slot.gains).metadata.c_str(), R"("antennas": 200)"));
  for (const int bad : {0, 4, 201}) {
    antennas[2] = bad;
    EXPECT(throws<InputError>([&] { solver.solve(slot); }));
  }
  c.problem.antennas.user_stride = 1;
  EXPECT(throws<std::invalid_argument>([&] { solve(c.problem, system, {}, c.results); }));
}

void c_takes_caps_dropping_and_circuit_power() {
  MatrixCase<double> c(1, 9, 2);
  const std::vector<double> targets(9, 1.5), caps(9, 2);
  c.terms.min_se = targets.data(), c.terms.circuit_power_mw = 3;
  powernet_interference_f64 problem;
  powernet_slot_init(&problem);
  problem.users = 9, problem.budgets = 2, problem.signal = c.terms.signal;
  problem.coupling = c.terms.coupling, problem.noise = problem.max_power_mw = c.terms.noise;
  problem.usage = c.terms.usage, problem.budget_mw = c.terms.budget_mw;
  problem.min_se = targets.data(), problem.circuit_power_mw = 3;
  powernet_options options;
  powernet_options_init(&options);
  Settings settings;
  settings.infeasible = Infeasible::drop, options.infeasible = POWERNET_INFEASIBLE_DROP;
  for (const Objective objective : {Objective::energy_efficiency, Objective::sum}) {
    options.objective = int(settings.objective = objective);
    if (objective == Objective::sum) c.terms.max_se = problem.max_se = caps.data();
    EXPECT(solve_interference(c.terms, settings, c.results).infeasible == 1);
    EXPECT(*std::max_element(c.se.begin(), c.se.end()) > 1.499);
    EXPECT(powernet_solve_interference_f64(&options, &problem) == POWERNET_OK);
    EXPECT(problem.sum_se == c.sum_se[0] && !problem.feasible);
  }
}

void c_and_cpp_take_a_matrix(int users, int budgets) {
  MatrixCase<double> c(11, users, budgets);
  solve_interference(c.terms, {}, c.results);
  std::vector<double> se(c.se.size());
  interference_efficiency(c.terms, c.data_mw.data(), se.data());
  for (std::size_t i = 0; i < se.size(); ++i) {
    const double expected = c.se_of(int(i) / users, int(i) % users);
    EXPECT(std::abs(se[i] - expected) < 1e-13 && std::abs(c.se[i] - expected) < 1e-13);
  }
  powernet_interference_f64 problem;
  powernet_slot_init(&problem);
  problem.users = users, problem.budgets = budgets, problem.signal = c.terms.signal;
  problem.coupling = c.terms.coupling, problem.noise = problem.max_power_mw = c.terms.noise;
  problem.usage = c.terms.usage, problem.budget_mw = c.terms.budget_mw;
  EXPECT(powernet_solve_interference_f64(nullptr, &problem) == POWERNET_OK);
  EXPECT(problem.sum_se == c.sum_se[0] && std::strstr(problem.metadata, "interference"));
  powernet_options options;
  powernet_options_init(&options);
  // The text is kept between calls, and must follow each change.
  options.objective = POWERNET_OBJECTIVE_MAX_MIN;
  EXPECT(powernet_solve_interference_f64(&options, &problem) == POWERNET_OK);
  EXPECT(std::strstr(problem.metadata, "max_min") && !std::strstr(problem.metadata, "0.375"));
  problem.prelog = 0.375;
  EXPECT(powernet_solve_interference_f64(&options, &problem) == POWERNET_OK);
  EXPECT(std::strstr(problem.metadata, "0.375"));
  EXPECT(powernet_solve_interference_f64(nullptr, &problem) == POWERNET_OK);
  EXPECT(!std::strstr(problem.metadata, "max_min"));
  options.antennas = 3;
  EXPECT(powernet_solve_interference_f64(&options, &problem) != POWERNET_OK);
  c.gains[1] = -1;
  EXPECT(powernet_solve_interference_f64(nullptr, &problem) != POWERNET_OK);
  EXPECT(std::strstr(powernet_last_error(), "coupling"));
  problem.users = max_interference_users + 1;
  EXPECT(powernet_solve_interference_f64(nullptr, &problem) != POWERNET_OK);
  EXPECT(std::strstr(powernet_last_error(), "4096"));
}

void c_and_cpp_take_a_cell_free_network(int users, int aps, Link link) {
  CellFreeCase<float> c(users, aps, 2, link);
  const bool uplink = link == Link::uplink;
  Settings settings;
  settings.objective = Objective::max_min;
  solve_cell_free(c.network, c.system, settings, c.results);
  std::vector<float> se(users), pilot_mw(users), data_mw(uplink ? users : users * aps),
      weights(users * aps);
  cell_free_efficiency(c.network, c.results.pilot_mw, c.results.data_mw, c.system, se.data());
  for (int k = 0; k < users; ++k) EXPECT(std::abs(se[k] / c.se[k] - 1) < 1e-4);

  powernet_options options;
  powernet_options_init(&options);
  options.antennas = 8, options.pilot_symbols = 2, options.objective = POWERNET_OBJECTIVE_MAX_MIN;
  options.link = int(link), options.bs_power_mw = c.system.bs_power_mw;
  powernet_cell_free_f32 problem;
  powernet_slot_init(&problem);
  problem.users = users, problem.aps = aps, problem.gains = c.gains.data();
  std::vector<std::int32_t> pilots(users);
  std::vector<std::uint8_t> serves(users * aps);
  EXPECT(powernet_user_centric_f32(&problem, 2, pilots.data(), serves.data()) == POWERNET_OK);
  EXPECT(pilots == c.pilots &&
         std::equal(serves.begin() + aps, serves.end(), c.serves.begin() + aps));
  problem.pilots = pilots.data(), problem.serves = c.serves.data();
  problem.pilot_mw = pilot_mw.data(), problem.data_mw = data_mw.data(), problem.se = se.data();
  if (uplink) problem.decoding_weights = weights.data();
  EXPECT(powernet_solve_cell_free_f32(&options, &problem) == POWERNET_OK);
  EXPECT(se == c.se && data_mw == (uplink ? c.data_mw : c.by_link) && problem.converged);
  EXPECT(uplink ? *std::max_element(weights.begin(), weights.end()) == 1 : problem.gap < 2e-3);
  EXPECT(std::strstr(problem.metadata, "\"aps\": "));

  pilots[0] = 2;
  EXPECT(powernet_solve_cell_free_f32(&options, &problem) == POWERNET_BAD_INPUT);
  EXPECT(std::strstr(powernet_last_error(), "pilots at network 0, user 0"));
  c.gains[aps - 1] = -1;
  EXPECT(powernet_solve_cell_free_f32(&options, &problem) == POWERNET_BAD_INPUT);
  EXPECT(std::strstr(powernet_last_error(), "gains at network 0, user 0, ap"));
  problem.aps = max_aps + 1;
  EXPECT(powernet_solve_cell_free_f32(&options, &problem) == POWERNET_BAD_ARGUMENT);
}

void structs_can_grow() {
  struct {
    powernet_options known;
    double added;
  } newer;
  powernet_options_init_sized(&newer.known, sizeof newer);
  powernet_solver* solver;
  EXPECT(powernet_create(1, 1, POWERNET_FLOAT64, &newer.known, &solver) == POWERNET_OK);
  powernet_solver* refused;
  newer.added = 1;
  EXPECT(powernet_create(1, 1, 64, &newer.known, &refused) == POWERNET_BAD_ARGUMENT);
  EXPECT(std::strstr(powernet_last_error(), "this library lacks"));

  // These sizes are released: fields may only follow them.
  static_assert(offsetof(powernet_options, seed) == 64);
  static_assert(sizeof(void*) != 8 || offsetof(powernet_slot_f64, doubts) == 104);
  powernet_slot_f64 slot{};
  EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_BAD_ARGUMENT);
  EXPECT(std::strstr(powernet_last_error(), "powernet_slot_init"));
  powernet_slot_init(&slot);
  EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_BAD_ARGUMENT);  // no gains
  const double gain = 2;
  slot.gains = &gain;
  EXPECT(powernet_solve_f64(solver, &slot) == POWERNET_OK);
  EXPECT(slot.doubts == POWERNET_GAINS_ABOVE_ONE);
  powernet_slot_f32 other;
  powernet_slot_init(&other);
  EXPECT(powernet_solve_f32(solver, &other) == POWERNET_BAD_ARGUMENT);
  EXPECT(powernet_solve_f32(nullptr, &other) == POWERNET_BAD_ARGUMENT);
  powernet_destroy(solver);
  powernet_destroy(nullptr);
}

int main() {
  a_solve_allocates_nothing();
  separate_solvers_run_on_separate_threads();
  bad_input_loses_nothing();
  c_and_cpp_give_the_batchs_fields();
  unchecked_slots_go_on_after_bad_input();
  c_takes_targets_and_zero_forcing();
  c_takes_the_downlink();
  for (int users : {1, 5, 35})
    for (int spare : {0, 3}) c_and_cpp_assign_pilots(users, users + spare);
  slots_take_values_for_each_cell();
  c_takes_caps_dropping_and_circuit_power();
  for (int users : {2, 10, 37})
    for (int budgets : {0, 2}) c_and_cpp_take_a_matrix(users, budgets);
  for (Link link : {Link::uplink, Link::downlink})
    for (auto [users, aps] : {std::pair{1, 1}, {3, 31}, {2, 32}, {4, 64}, {40, 5}})
      c_and_cpp_take_a_cell_free_network(users, aps, link);
  structs_can_grow();
}
