// Running tasks on a GPU. This header needs no CUDA toolkit.
#pragma once

#include "kernel/common/task.hpp"

namespace powernet::detail {

/// Returns when the results are ready. Unchecked device arrays: when the work is queued.
template <class Real>
Findings run_on_cuda(const Task<Real>& task, const Execution& execution);

// For a bug report.
template <class Real>
const char* cuda_kernel_name(const Task<Real>& task, int device);
std::string describe_cuda_build();
std::string describe_cuda_device(int device);

#define POWERNET_INSTANTIATE_CUDA(Real)                               \
  template Findings run_on_cuda(const Task<Real>&, const Execution&); \
  template const char* cuda_kernel_name(const Task<Real>&, int);

}  // namespace powernet::detail
