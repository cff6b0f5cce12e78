// How a task maps to a kernel, threads and memory. The batch size plays no part, so it changes no
// result.
#pragma once

#include "devices.hpp"
#include "kernels.hpp"

namespace powernet::detail {

template <class Real>
class Plan {
 public:
  Plan(const Task<Real>& task, const Limits& limits);

  const char* name() const;

  /// A GPU that drives a display ends a kernel after seconds, and the process then loses CUDA.
  std::int64_t most_networks_a_launch() const { return most_networks_; }

  /// Of global memory, for a launch of so many networks. Zero where shared memory is enough.
  std::size_t workspace_bytes(std::int64_t networks) const;

  /// Queue the solve of a non-empty task. All pointers are on the current device.
  void launch(const Task<Real>& task, char* workspace, std::size_t workspace_bytes,
              Findings* findings, cudaStream_t stream) const;

 private:
  std::size_t block_bytes() const { return std::size_t(layout_.workspace_size) * sizeof(Real); }

  const Limits limits_;
  GpuLayout layout_;
  GpuKernel<Real> kernel_ = nullptr;
  bool general_ = false, by_pilot_ = false, in_global_memory_ = false;
  int block_threads_ = warp_threads;
  std::int64_t most_networks_;
};

}  // namespace powernet::detail
