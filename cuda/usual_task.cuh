// The paper's problem from the default start. In float32 it has kernels of its own, which give the
// same bits in fewer instructions and registers.
#pragma once

#include "kernel/common/task.hpp"

namespace powernet::detail {

template <class Real>
bool is_usual(const Task<Real>& task) {
  const Settings& settings = task.settings;
  return !task.weighted && !task.pilots_held && !task.results.trace &&
         settings.method == Method::mm && settings.init == Init::automatic && settings.starts == 1;
}

/// The same task, in which the compiler sees all that.
template <class Real>
POWERNET_INLINE Task<Real> as_usual(Task<Real> task) {
  task.weighted = task.pilots_held = task.problem.start_data_mw.present = false;
  task.searches = 0;
  task.minimises = false;
  task.reports_sum_se = true;
  task.results.trace = nullptr;
  task.settings.method = Method::mm;
  task.settings.init = Init::automatic;
  task.settings.starts = 1;
  return task;
}

}  // namespace powernet::detail
