// The kernels. A network's whole solve is in one launch, and spectral efficiency is a solve of no
// iterations.
#pragma once

#include "gpu_sizes.hpp"
#include "kernel/common/task.hpp"

namespace powernet::detail {

/// The workspace is [block, layout.workspace_size], where it is in global memory. Without findings,
/// a bad network gets NaN.
template <class Real>
using GpuKernel = void (*)(Task<Real>, GpuLayout, Real* workspace, Findings*);

template <class Real>
struct WarpKernel {
  GpuKernel<Real> kernel = nullptr;
  int workspace_size = 0;
};

/// For the paper's problem, with a warp to a block. Null if it is not compiled for the task's
/// cells.
template <class Real>
WarpKernel<Real> kernel_by_pilot(const Task<Real>& task);

/// A `small` network has a thread for each slot, and fits shared memory.
template <class Real>
GpuKernel<Real> kernel_by_user(const Task<Real>& task, bool small);

/// For every problem but the paper's, by user. Its workspace begins with a queue, from which a
/// launch goes on where the last one stopped.
template <class Real>
GpuKernel<Real> general_kernel();

}  // namespace powernet::detail
