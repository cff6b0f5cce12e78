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

  /// What `launch` may be given. The host can report progress or stop between two such parts.
  std::int64_t most_networks_at_once() const { return most_networks_; }

  /// With fewer, some of the device idles.
  std::int64_t networks_to_fill() const { return filling_blocks_ * layout_.networks_per_block; }

  /// Of global memory, for so many networks at once. It may be zero.
  std::size_t workspace_bytes(std::int64_t networks) const;

  /// Queue the solve of a non-empty task. All pointers are on the current device.
  void launch(const Task<Real>& task, char* workspace, std::size_t workspace_bytes,
              Findings* findings, cudaStream_t stream) const;

 private:
  template <bool general>
  void lay_out_by_user(const Task<Real>& task, int cell_stride);
  void bound_launches(const Task<Real>& task);
  std::size_t block_bytes() const { return std::size_t(layout_.workspace_size) * sizeof(Real); }
  std::size_t bytes_of_queue() const { return general_ ? queue_bytes : 0; }
  std::int64_t least_networks_a_shift() const {
    return (layout_.shift.of_a_block - 1) / layout_.shift.most_of_a_network + 1;
  }

  const Limits limits_;
  GpuLayout layout_;
  GpuKernel<Real> kernel_ = nullptr;
  bool general_ = false, by_pilot_ = false;
  int warps_of_users_ = 1, block_threads_ = warp_threads;
  std::int64_t filling_blocks_, most_networks_;
};

}  // namespace powernet::detail
