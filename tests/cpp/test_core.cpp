// Drives every kernel, the threads and the sampler, so that the sanitizers see them.
#include <climits>
#include <filesystem>
#include <fstream>

#include "host/checks.hpp"
#include "host/cores.hpp"
#include "host/cpu_runner.hpp"
#include "host/matching.hpp"
#include "host/tasks.hpp"
#include "powernet/scenario.hpp"
#include "support.hpp"

using namespace powernet;

template <class Real>
void every_shape(const Execution& execution) {
  for (int cells : {1, 2, 3, 9, 25}) {
    for (int users : {1, 2, 7, 16, 17, 33}) {
      for (Method method : {Method::mm, Method::wmmse}) {
        Case<Real> c(2, cells, users, 4);
        Settings settings;
        settings.method = method;
        settings.max_iter = 4;
        settings.starts = 2;
        if (users == 7) c.problem.pilot_mw = Real(150);
        solve(c.problem, {}, settings, c.results, execution);
        expect_consistent(c);
        EXPECT(c.trace[3] >= c.trace[0] * Real(0.99999));

        std::vector<Real> se(c.se.size());
        spectral_efficiency(c.problem, {c.pilot_mw.data(), cells * users, users},
                            {c.data_mw.data(), cells * users, users}, {}, se.data(), execution);
        for (std::size_t i = 0; i < se.size(); ++i) EXPECT(std::abs(se[i] - c.se[i]) < 1e-5);
      }
    }
  }
}

/// Without a trace, and enough for the lanes of any instruction set.
template <class Real>
void lanes_repeat_single_networks(const Execution& execution) {
  const std::int32_t pilots[] = {6, 3, 0, 1, 4};
  for (int cells : {1, 3, 4, 9}) {
    for (int users : {1, 5}) {
      Case<Real> many(45, cells, users);
      many.results.trace = nullptr;
      if (cells == 3) many.problem.pilots = {pilots, 0, 0};
      Settings settings;
      settings.starts = cells == 1 ? 2 : 1;
      solve(many.problem, {}, settings, many.results, execution);
      const auto& kernel = detail::kernel_for<Real>(execution.instruction_set);
      const auto schedule = [&](std::int64_t networks, const Results<Real>& results) {
        return &detail::schedule_for(kernel, detail::make_task(many.problem, {}, settings, results),
                                     networks);
      };
      Results<Real> traced;
      traced.trace = many.se.data();
      EXPECT(schedule(45, traced) == &kernel.by_user);
      if (cells < 9) EXPECT(schedule(45, {}) == &kernel.by_pilot);
      if (cells > 1) EXPECT(schedule(1, {}) == &kernel.by_user);

      Problem<Real> last = many.problem;
      last.networks = 1, last.gains += 44 * cells * cells * users;
      std::vector<Real> se(std::size_t(cells * users));
      Results<Real> alone;
      alone.se = se.data();
      solve(last, {}, settings, alone, execution);
      EXPECT(std::equal(se.rbegin(), se.rend(), many.se.rbegin()));
    }
  }
}

template <class Real>
void fairness_with_pilot_reuse(const Execution& execution) {
  for (Objective objective : {Objective::sum, Objective::max_product, Objective::max_min}) {
    Case<Real> plain(2, 3, 5), shuffled(2, 3, 5);
    const std::int32_t pilots[] = {16, 3, 0, 9, 4};
    shuffled.problem.pilots = {pilots, 0, 0};
    System system;
    system.pilot_symbols = 17;
    Settings settings;
    settings.objective = objective;
    settings.tol = 0;
    // Each extrapolation of max-min magnifies rounding. Float64 goes on until windows take over.
    constexpr bool is_double = sizeof(Real) == 8;
    settings.max_iter = objective != Objective::max_min ? 5 : is_double ? 200 : 17;
    for (Case<Real>* c : {&plain, &shuffled}) {
      if (objective != Objective::max_min) c->problem.weights = {c->gains.data(), 45, 5};
      solve(c->problem, system, settings, c->results, execution);
    }
    for (std::size_t i = 0; i < 30; ++i)
      EXPECT(std::abs(plain.se[i] - shuffled.se[i]) < (is_double ? 1e-9 : 1e-3));
    system.pilot_symbols = 16;
    EXPECT(throws<InputError>(
        [&] { solve(shuffled.problem, system, settings, shuffled.results, execution); }));
  }
}

void threads_agree_and_report_the_first_fault() {
  Case<float> one(600, 4, 10), many(600, 4, 10);
  Execution execution;
  execution.threads = 1;
  solve(one.problem, {}, {}, one.results, execution);
  execution.threads = 4;
  solve(many.problem, {}, {}, many.results, execution);
  EXPECT(one.data_mw == many.data_mw && one.sum_se[599] > 0);

  many.gains[160 * 300 + 7] = many.gains[160 * 500] = -1;
  try {
    solve(many.problem, {}, {}, many.results, execution);
    EXPECT(false);
  } catch (const InputError& error) {
    EXPECT(error.fault == Fault::gain && error.network == 300 && error.element == 7);
  }
}

void progress_can_stop_endless_work() {
  struct Enough {};
  Case<double> c(8, 4, 10);
  Settings endless;
  endless.tol = 0;
  endless.max_iter = 2000000000;
  Execution execution;
  execution.threads = 3;
  execution.on_progress = [](std::int64_t) { throw Enough(); };
  EXPECT(throws<Enough>([&] { solve(c.problem, {}, endless, c.results, execution); }));
}

void sampling_splits_any_way() {
  Scenario scenario;
  Execution execution;
  execution.threads = 4;
  std::vector<float> all(160 * 200), last(160);
  sample(scenario, 200, 3, 0, all.data(), execution);
  sample(scenario, 1, 3, 199, last.data());
  EXPECT(std::vector<float>(all.end() - 160, all.end()) == last);
  scenario.min_distance_m = 900;
  EXPECT(
      throws<std::invalid_argument>([&] { sample(scenario, 200, 3, 0, all.data(), execution); }));
}

void matching_is_the_cheapest_of_all() {
  std::mt19937 random(2);
  detail::Matching matching(6);
  for (int trial = 0; trial < 400; ++trial) {
    const int columns = 1 + trial % 6, rows = 1 + int(random() % unsigned(columns));
    std::vector<double> costs(std::size_t(rows * columns));
    for (double& cost : costs) cost = double(random() % (trial < 200 ? 4 : 1000));  // ties, or few
    const auto total = [&](const int* chosen) {
      double sum = 0;
      for (int row = 0; row < rows; ++row) sum += costs[std::size_t(row * columns + chosen[row])];
      return sum;
    };
    int order[] = {0, 1, 2, 3, 4, 5};
    double least = INFINITY;
    do least = std::min(least, total(order));
    while (std::next_permutation(order, order + columns));
    detail::Floats padded[6][2] = {};
    matching.clear();
    for (int column = 0; column < columns; ++column) matching.offer(column);
    for (int row = 0; row < rows; ++row) {
      for (int column = 0; column < columns; ++column)
        padded[row][column / 4][column % 4] = float(costs[std::size_t(row * columns + column)]);
      matching.add(row, padded[row]);
    }
    int chosen[6] = {};
    for (int column = 0; column < columns; ++column)
      if (matching.row_of(column) >= 0) chosen[matching.row_of(column)] = column;
    EXPECT(total(chosen) == least);
    for (int row = 0; row < rows; ++row)
      EXPECT(std::count(chosen, chosen + rows, chosen[row]) == 1);
  }
}

void the_tightest_cpu_quota_counts() {
  const std::filesystem::path root = "quota-root";
  const auto with = [&](const char* name, const char* text) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
    return detail::quota_cores(root.string());
  };
  std::filesystem::remove_all(root);
  EXPECT(with("proc/self/cgroup", "0::/pod/job\n") == INT_MAX);
  EXPECT(with("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n") == INT_MAX);
  EXPECT(with("sys/fs/cgroup/pod/job/cpu.max", "800000 100000\n") == 8);
  EXPECT(with("sys/fs/cgroup/pod/cpu.max", "250000 100000\n") == 3);
  EXPECT(with("sys/fs/cgroup/cpu.max", "1000 100000\n") == 1);
  EXPECT(with("proc/self/cgroup", "5:cpuset:/\n4:cpu,cpuacct:/box\n") == INT_MAX);
  EXPECT(with("sys/fs/cgroup/cpu/cpu.cfs_period_us", "50000\n") == INT_MAX);
  EXPECT(with("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n") == INT_MAX);
  EXPECT(with("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "100000\n") == 2);
  std::filesystem::remove_all(root);
}

int main() {
  for (InstructionSet instruction_set : available_instruction_sets()) {
    std::printf("%s\n", name(instruction_set));
    Execution execution;
    execution.instruction_set = instruction_set;
    every_shape<float>(execution);
    lanes_repeat_single_networks<float>(execution);
    every_shape<double>(execution);
    lanes_repeat_single_networks<double>(execution);
    fairness_with_pilot_reuse<float>(execution);
    fairness_with_pilot_reuse<double>(execution);
  }
  threads_agree_and_report_the_first_fault();
  progress_can_stop_endless_work();
  sampling_splits_any_way();
  matching_is_the_cheapest_of_all();
  the_tightest_cpu_quota_counts();
}
