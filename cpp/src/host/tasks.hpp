// From a caller's arguments to a Task. These check everything but the array elements, which the
// kernels check as they read them.
#pragma once

#include "kernel/common/task.hpp"
#include "powernet/cell_free.hpp"
#include "powernet/interference.hpp"

namespace powernet::detail {

template <class Real>
Task<Real> make_task(const Problem<Real>& problem, const System& system, const Settings& settings,
                     const Results<Real>& results);

template <class Real>
Task<Real> make_task(const Interference<Real>& problem, const Settings& settings,
                     const Results<Real>& results);

template <class Real>
Task<Real> make_task(const CellFree<Real>& problem, const System& system, const Settings& settings,
                     const Results<Real>& results);

}  // namespace powernet::detail
