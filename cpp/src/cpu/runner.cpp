#include "cpu/runner.hpp"

#include <algorithm>

#include "parallel.hpp"

namespace powernet::detail {

template <class Real>
Findings run_on_cpu(const Task<Real>& task, const Execution& execution) {
  const Kernel<Real>& kernel = kernel_for<Real>(execution.instruction_set);
  const Settings& settings = task.settings;
  const int cells = task.problem.cells;
  const int iterations = task.stops ? std::min(settings.max_iter, 12) : settings.max_iter;
  const double nanoseconds =
      (cells * cells * task.columns * 0.5 + 100) * (iterations + 2.0) * settings.starts;

  Findings findings;
  run_in_parallel(task.problem.networks, nanoseconds, execution, [&](Worker& worker) {
    Runner<Real> runner(kernel, cells, task.columns);
    const Interrupt interrupt{
        [](void* context) { return static_cast<Worker*>(context)->interrupted(); }, &worker};
    // Pieces are handed out in order, so those before a fault still finish and may lower it.
    std::int64_t begin, end;
    while (__atomic_load_n(&findings.first_fault, __ATOMIC_RELAXED) == Findings::no_fault &&
           worker.next(begin, end))
      runner.run(task, begin, end, findings, interrupt);
  });
  return findings;
}

template Findings run_on_cpu(const Task<float>&, const Execution&);
template Findings run_on_cpu(const Task<double>&, const Execution&);

}  // namespace powernet::detail
