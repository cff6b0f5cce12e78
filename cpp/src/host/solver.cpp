#include "powernet/solver.hpp"

#include <cmath>
#include <optional>

#include "host/checks.hpp"
#include "host/cpu_runner.hpp"
#include "host/fields.hpp"
#include "host/findings.hpp"
#include "host/metadata.hpp"
#include "host/require.hpp"
#include "host/tasks.hpp"

namespace powernet {

template <class Real>
struct Solver<Real>::State {
  int cells, users;
  System system;
  Settings settings;
  // By [general][seated]. Given pilots spread a cell's users over all the pilots, which is another
  // shape. A workspace takes no memory until it is used.
  std::optional<detail::Runner<Real>> runners[2][2]{};
  Solution<Real> solution{};
  bool solved = false;
  std::string metadata[1 << std::size(detail::varied_inputs)]{};  // by which of them a slot has
  unsigned varied = 0;                                            // in the last solution
};

template <class Real>
Solver<Real>::Solver(int cells, int users, const System& system, const Settings& settings) {
  Problem<Real> nothing;
  nothing.networks = 0;
  nothing.cells = cells;
  nothing.users = users;
  nothing.start_pilot_mw = nothing.start_data_mw = Real(0);
  if (settings.objective == Objective::min_power) nothing.min_se = Real(0);
  detail::Task<Real> task = detail::make_task(nothing, system, settings, {});
  const int pilot_length = int(task.pilot_length);
  detail::check_size(cells, pilot_length);

  const auto& kernel = detail::kernel_for<Real>(InstructionSet::automatic);
  state_.reset(new State{cells, users, system, settings});
  state_->system.pilot_symbols = pilot_length;
  for (const bool general : {false, true}) {
    for (const int columns : {users, pilot_length}) {
      task.general = general, task.columns = columns;
      state_->runners[general][columns != users].emplace(detail::schedule_for(kernel, task, 1),
                                                         cells, columns);
    }
  }
  Solution<Real>& solution = state_->solution;
  for (auto* values : {&solution.pilot_mw, &solution.data_mw, &solution.se, &solution.sinr})
    values->resize(std::size_t(cells * users));
  for (auto varied = unsigned(std::size(state_->metadata)); varied-- > 0;) {
    // The solution keeps room for the longest, so that no solve allocates for it.
    solution.metadata = state_->metadata[varied] = detail::metadata_json(system, settings, varied);
  }
}

template <class Real>
Solver<Real>::Solver(Solver&&) noexcept = default;
template <class Real>
Solver<Real>& Solver<Real>::operator=(Solver&&) noexcept = default;
template <class Real>
Solver<Real>::~Solver() = default;

template <class Real>
const Solution<Real>& Solver<Real>::solve(const Slot<Real>& slot) {
  detail::require(state_ != nullptr, "this solver was moved from");
  State& state = *state_;
  Solution<Real>& solution = state.solution;
  const auto per_user = [&](auto* values, detail::Each each = detail::Each::user) {
    using Values = PerUser<std::decay_t<decltype(*values)>>;
    if (!values) return Values();
    return each == detail::Each::cell ? Values(values, 0, 1, 0) : Values(values, 0, state.users);
  };
  Problem<Real> problem;
  problem.cells = state.cells, problem.users = state.users, problem.gains = slot.gains;
  unsigned varied = 0;
  const auto take = [&](detail::Field field, auto& to, auto* from) {
    to = per_user(from, field.each);
    if (from) varied |= detail::varied_bit(field.name);
  };
  detail::each_per_user_input(take, problem, slot);

  Settings settings = state.settings;
  const bool start_given = slot.start_pilot_mw || slot.start_data_mw;
  detail::require(!start_given || settings.init == Init::given || settings.init == Init::warm,
                  "start powers need init to be given or warm");
  if (settings.init == Init::warm && !start_given) {
    // Only the first start reads them, before any result is written, so one buffer serves both.
    problem.start_pilot_mw = per_user(solution.pilot_mw.data());
    problem.start_data_mw = per_user(solution.data_mw.data());
    if (!state.solved) settings.init = Init::automatic;
  }

  std::uint8_t converged = 0, feasible = 0;
  Results<Real> results;
  const auto point_at = [](detail::Field, auto*& result, auto& member) {
    if constexpr (std::is_class_v<std::decay_t<decltype(member)>>)
      result = member.data();
    else if constexpr (std::is_same_v<decltype(*result), decltype(member)>)
      result = &member;
  };
  detail::each_result(point_at, results, solution);
  results.converged = &converged, results.feasible = &feasible;  // a Solution has them as bool
  const detail::Task<Real> task = detail::make_task(problem, state.system, settings, results);
  detail::Findings findings;
  state.runners[task.general][task.columns != state.users]->run(task, 0, 1, findings);
  solution.report = detail::conclude(findings, task.model, state.cells, state.users);
  if (varied != state.varied) solution.metadata = state.metadata[state.varied = varied];
  solution.converged = converged;
  solution.feasible = feasible;
  state.solved = !std::isnan(solution.sum_se);  // unchecked, bad input is no start for the next
  return solution;
}

template <class Real>
void Solver<Real>::reset() {
  if (state_) state_->solved = false;
}

template class Solver<float>;
template class Solver<double>;

}  // namespace powernet
