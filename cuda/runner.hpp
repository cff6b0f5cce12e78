// Running tasks on a GPU. This header needs no CUDA toolkit.
#pragma once

#include "common/task.hpp"

namespace powernet::detail {

/// Returns when the results are ready.
template <class Real>
Findings run_on_cuda(const Task<Real>& task, const Execution& execution);

}  // namespace powernet::detail
