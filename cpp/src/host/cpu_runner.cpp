#include "host/cpu_runner.hpp"

#include <algorithm>

#include "host/parallel.hpp"

namespace powernet::detail {

template <class Real>
const Schedule<Real>& schedule_for(const Kernel<Real>& kernel, const Task<Real>& task,
                                   std::int64_t networks) {
  const Settings& settings = task.settings;
  // A start that ends early would overwrite the earlier solution, if that is also the result.
  const bool rereads = settings.starts > 1 && task.problem.start_data_mw.present;
  if (task.general) return kernel.general;
  if (task.results.trace || rereads) return kernel.by_user;
  const std::int64_t jobs = networks * settings.starts, lanes = kernel.by_pilot.together;
  const bool fill_lanes = jobs > 0 && 4 * jobs >= 3 * ((jobs - 1) / lanes + 1) * lanes;
  return fill_lanes && kernel.suits_lanes(task.problem.cells, task.columns) ? kernel.by_pilot
                                                                            : kernel.by_user;
}

template <class Real>
Findings run_on_cpu(const Task<Real>& task, const Execution& execution) {
  const Kernel<Real>& kernel = kernel_for<Real>(execution.instruction_set);
  const Settings& settings = task.settings;
  const int cells = task.problem.cells;
  const int iterations =
      task.stops ? std::min(settings.max_iter, task.general ? 40 : 8) : settings.max_iter;
  const double nanoseconds =
      ((cells * cells + 4.0 * task.cell_free.aps) * task.columns * 0.4 + 20) * (iterations + 2.0) *
      settings.starts;
  Split split = split_for(task.problem.networks, nanoseconds, execution);
  const std::int64_t per_thread = (split.items + split.threads - 1) / split.threads;
  const Schedule<Real>& schedule = schedule_for(kernel, task, per_thread);
  if (schedule.together > 1) {
    // Lanes idle at the end of each piece, so a piece fills them many times, and evenly.
    const int refills = 16, together = schedule.together;
    const std::int64_t least = (refills * together - 1) / settings.starts + 1;
    split.piece = std::min(per_thread, std::max(least, split.piece / together * together));
  }

  Findings findings;
  run_in_parallel(split, execution, [&](Worker& worker) {
    Runner<Real> runner(schedule, cells, task.columns, task.extra_rows, task.spare_elements);
    // Pieces are handed out in order, so those before a fault still finish and may lower it.
    std::int64_t begin, end;
    while (__atomic_load_n(&findings.first_fault, __ATOMIC_RELAXED) == Findings::no_fault &&
           worker.next(begin, end))
      runner.run(task, begin, end, findings, worker.interrupt());
  });
  return findings;
}

template const Schedule<float>& schedule_for(const Kernel<float>&, const Task<float>&,
                                             std::int64_t);
template const Schedule<double>& schedule_for(const Kernel<double>&, const Task<double>&,
                                              std::int64_t);
template Findings run_on_cpu(const Task<float>&, const Execution&);
template Findings run_on_cpu(const Task<double>&, const Execution&);

}  // namespace powernet::detail
