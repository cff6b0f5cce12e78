// The kernels' launcher.
#pragma once

#include "common/task.hpp"
#include "context.hpp"

namespace powernet::detail {

/// Queue one launch that solves a non-empty task. All pointers are on the context's device.
template <class Real>
void launch_solve(Context& context, const Task<Real>& task, Findings* findings);

}  // namespace powernet::detail
