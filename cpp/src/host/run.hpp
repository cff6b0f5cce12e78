// The steps of the public functions, for a binding that adjusts the task between them.
#pragma once

#include "kernel/common/task.hpp"
#include "powernet/interference.hpp"

namespace powernet::detail {

/// On the back end that `execution` names. Bad array elements throw InputError.
template <class Real>
Report run(const Task<Real>& task, const Execution& execution);

/// The task of `interference_efficiency`.
template <class Real>
Task<Real> evaluation_of(const Interference<Real>& problem, const Real* power_mw, Real* se,
                         bool check);

}  // namespace powernet::detail
