#include "powernet/solve.hpp"

#include "../../cuda/runner.hpp"
#include "host/cpu_runner.hpp"
#include "host/findings.hpp"
#include "host/require.hpp"
#include "host/run.hpp"
#include "host/tasks.hpp"

namespace powernet {
namespace {

template <class Real>
bool has_pilots(const Problem<Real>& problem) {
  return problem.pilots.data;
}
template <class Real>
bool has_pilots(const CellFree<Real>& problem) {
  return problem.pilots;
}

template <class Networks, class Real>
detail::Task<Real> task_for(const Networks& problem, const System& system, const Settings& settings,
                            const Results<Real>& results, const Execution& execution) {
  detail::require(
      execution.backend != Backend::cuda || !has_pilots(problem) || system.pilot_symbols,
      "pilots in device memory need pilot_symbols to be set");
  return detail::make_task(problem, system, settings, results);
}

Settings no_steps(bool check) {
  Settings settings;
  settings.check = check;
  settings.init = Init::given;
  settings.tol = settings.max_iter = 0;
  return settings;
}

template <class Real>
detail::Task<Real> evaluation_at(CellFree<Real> problem, const Real* pilot_mw, const Real* data_mw,
                                 const System& system, Real* se, const Execution& execution,
                                 bool check) {
  detail::require(problem.networks == 0 || (pilot_mw && data_mw), "pilot_mw or data_mw is null");
  problem.max_power_mw = problem.weights = problem.min_se = problem.max_se = nullptr;
  problem.pilot_mw = system.link == Link::downlink ? pilot_mw : nullptr;
  problem.start_pilot_mw = pilot_mw, problem.start_data_mw = data_mw;
  Results<Real> results;
  results.se = se;
  detail::Task<Real> task = task_for(problem, system, no_steps(check), results, execution);
  task.evaluate_only = true;
  return task;
}

}  // namespace

template <class Real>
Report detail::run(const Task<Real>& task, const Execution& execution) {
  const Findings findings = execution.backend == Backend::cpu ? run_on_cpu(task, execution)
                                                              : run_on_cuda(task, execution);
  return conclude(findings, task.model,
                  is_cell_free(task.model) ? task.cell_free.aps : task.problem.cells,
                  task.problem.users);
}

template <class Real>
Report solve(const Problem<Real>& problem, const System& system, const Settings& settings,
             const Results<Real>& results, const Execution& execution) {
  return run(task_for(problem, system, settings, results, execution), execution);
}

template <class Real>
Report spectral_efficiency(const Problem<Real>& problem, const PerUser<Real>& pilot_mw,
                           const PerUser<Real>& data_mw, const System& system, Real* se,
                           const Execution& execution, bool check) {
  Problem<Real> at_powers = problem;
  at_powers.max_power_mw = at_powers.pilot_mw = at_powers.weights = at_powers.min_se = {};
  at_powers.p0_dbm = at_powers.resource_blocks = at_powers.max_se = {};
  at_powers.start_pilot_mw = pilot_mw;
  at_powers.start_data_mw = data_mw;
  if (system.link == Link::downlink) at_powers.pilot_mw = pilot_mw;
  Results<Real> results;
  results.se = se;
  detail::Task<Real> task = task_for(at_powers, system, no_steps(check), results, execution);
  task.evaluate_only = true;
  return run(task, execution);
}

template <class Real>
Report solve_interference(const Interference<Real>& problem, const Settings& settings,
                          const Results<Real>& results, const Execution& execution) {
  return run(detail::make_task(problem, settings, results), execution);
}

template <class Real>
detail::Task<Real> detail::evaluation_of(const Interference<Real>& problem, const Real* power_mw,
                                         Real* se, bool check) {
  Interference<Real> at_powers = problem;
  at_powers.max_power_mw = at_powers.weights = at_powers.min_se = at_powers.max_se = nullptr;
  at_powers.budgets = 0;
  at_powers.start_mw = power_mw;
  Results<Real> results;
  results.se = se;
  Task<Real> task = make_task(at_powers, no_steps(check), results);
  task.evaluate_only = true;
  return task;
}

template <class Real>
Report interference_efficiency(const Interference<Real>& problem, const Real* power_mw, Real* se,
                               const Execution& execution, bool check) {
  return run(detail::evaluation_of(problem, power_mw, se, check), execution);
}

template <class Real>
Report solve_cell_free(const CellFree<Real>& problem, const System& system,
                       const Settings& settings, const Results<Real>& results,
                       const Execution& execution) {
  return run(task_for(problem, system, settings, results, execution), execution);
}

template <class Real>
Report cell_free_efficiency(const CellFree<Real>& problem, const Real* pilot_mw,
                            const Real* data_mw, const System& system, Real* se,
                            const Execution& execution, bool check) {
  return run(evaluation_at(problem, pilot_mw, data_mw, system, se, execution, check), execution);
}

template <class Real>
Report decoding_weights(const CellFree<Real>& problem, const Real* pilot_mw, const Real* data_mw,
                        const System& system, Real* weights, const Execution& execution) {
  detail::require(system.link == Link::uplink, "decoding weights are for link uplink");
  auto task = evaluation_at<Real>(problem, pilot_mw, data_mw, system, nullptr, execution, true);
  task.cell_free.by_link = weights;
  return run(task, execution);
}

#define POWERNET_INSTANTIATE(Real)                                                                 \
  template Report solve_cell_free(const CellFree<Real>&, const System&, const Settings&,           \
                                  const Results<Real>&, const Execution&);                         \
  template Report cell_free_efficiency(const CellFree<Real>&, const Real*, const Real*,            \
                                       const System&, Real*, const Execution&, bool);              \
  template Report decoding_weights(const CellFree<Real>&, const Real*, const Real*, const System&, \
                                   Real*, const Execution&);                                       \
  template Report solve_interference(const Interference<Real>&, const Settings&,                   \
                                     const Results<Real>&, const Execution&);                      \
  template Report interference_efficiency(const Interference<Real>&, const Real*, Real*,           \
                                          const Execution&, bool);                                 \
  template Report detail::run(const detail::Task<Real>&, const Execution&);                        \
  template detail::Task<Real> detail::evaluation_of(const Interference<Real>&, const Real*, Real*, \
                                                    bool);                                         \
  template Report solve(const Problem<Real>&, const System&, const Settings&,                      \
                        const Results<Real>&, const Execution&);                                   \
  template Report spectral_efficiency(const Problem<Real>&, const PerUser<Real>&,                  \
                                      const PerUser<Real>&, const System&, Real*,                  \
                                      const Execution&, bool);
POWERNET_INSTANTIATE(float)
POWERNET_INSTANTIATE(double)

}  // namespace powernet
