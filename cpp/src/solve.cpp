#include "powernet/solve.hpp"

#include "../../cuda/runner.hpp"
#include "checks.hpp"
#include "cpu/runner.hpp"
#include "require.hpp"

namespace powernet {
namespace {

template <class Real>
Report run(const detail::Task<Real>& task, const Execution& execution) {
  const detail::Findings findings = execution.backend == Backend::cpu
                                        ? detail::run_on_cpu(task, execution)
                                        : detail::run_on_cuda(task, execution);
  return detail::conclude(findings, task.problem.cells, task.problem.users);
}

template <class Real>
detail::Task<Real> task_for(const Problem<Real>& problem, const System& system,
                            const Settings& settings, const Results<Real>& results,
                            const Execution& execution) {
  detail::require(
      execution.backend != Backend::cuda || !problem.pilots.data || system.pilot_symbols,
      "pilots in device memory need pilot_symbols to be set");
  return detail::make_task(problem, system, settings, results);
}

}  // namespace

template <class Real>
Report solve(const Problem<Real>& problem, const System& system, const Settings& settings,
             const Results<Real>& results, const Execution& execution) {
  return run(task_for(problem, system, settings, results, execution), execution);
}

template <class Real>
Report spectral_efficiency(const Problem<Real>& problem, const PerUser<Real>& pilot_mw,
                           const PerUser<Real>& data_mw, const System& system, Real* se,
                           const Execution& execution) {
  Problem<Real> at_powers = problem;
  at_powers.max_power_mw = at_powers.pilot_mw = at_powers.weights = at_powers.min_se = {};
  at_powers.start_pilot_mw = pilot_mw;
  at_powers.start_data_mw = data_mw;
  Settings no_steps;
  no_steps.init = Init::given;
  no_steps.tol = no_steps.max_iter = 0;
  Results<Real> results;
  results.se = se;
  detail::Task<Real> task = task_for(at_powers, system, no_steps, results, execution);
  task.evaluate_only = true;
  return run(task, execution);
}

#define POWERNET_INSTANTIATE(Real)                                                \
  template Report solve(const Problem<Real>&, const System&, const Settings&,     \
                        const Results<Real>&, const Execution&);                  \
  template Report spectral_efficiency(const Problem<Real>&, const PerUser<Real>&, \
                                      const PerUser<Real>&, const System&, Real*, \
                                      const Execution&);
POWERNET_INSTANTIATE(float)
POWERNET_INSTANTIATE(double)

}  // namespace powernet
