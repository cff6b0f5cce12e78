#include "plan.hpp"

#include "host/require.hpp"

namespace powernet::detail {

template <class Real>
Plan<Real>::Plan(const Task<Real>& task, const Limits& limits)
    : limits_(limits),
      layout_{{Divisor(task.problem.users), Divisor(task.columns)}, Divisor(task.problem.cells)} {
  general_ = task.general;
  const WarpKernel<Real> of_warps = kernel_by_pilot(task);
  by_pilot_ = of_warps.kernel && !task.general && task.columns <= warp_threads;
  if (by_pilot_) {
    layout_.networks_per_block = warp_threads / task.columns;
    layout_.workspace_size = of_warps.workspace_size;
    kernel_ = of_warps.kernel;
  } else if (general_) {
    lay_out_by_user<true>(task, task.columns);
    kernel_ = general_kernel<Real>();
  } else {
    lay_out_by_user<false>(task, 1);
    const bool small = warps_of_users_ <= most_warps && !layout_.in_global_memory;
    if (!small) lay_out_by_user<false>(task, task.columns);
    kernel_ = kernel_by_user(task, small);
  }
  bound_launches(task);
}

template <class Real>
template <bool general>
void Plan<Real>::lay_out_by_user(const Task<Real>& task, int cell_stride) {
  const int columns = task.columns, slots = task.problem.cells * columns;
  const bool by_row = is_cell_free(task.model);  // each user's row takes a warp
  warps_of_users_ = by_row ? columns : (slots - 1) / warp_threads + 1;
  // Half of a general iteration is the same for all users, so two of them share a thread.
  const int warps = general && !by_row ? (warps_of_users_ + 1) / 2 : warps_of_users_;
  block_threads_ = std::min(warps, most_warps) * warp_threads;
  using Memory = BlockMemory<general>;
  layout_.origin = Memory::origin(slots);
  layout_.first_gain = Memory::first_gain(slots);
  layout_.row_length = Memory::row_length(slots, cell_stride);
  layout_.workspace_size = layout_.origin + layout_.first_extra(task.problem.cells) +
                           in_whole_warps(task.extra_rows * slots + task.spare_elements);
  // A thread sums at most eight of a cell's slots, and fewer where that still takes one warp.
  const int sharing =
      std::max((columns + 7) / 8, std::min(columns, warp_threads / task.problem.cells + 1) / 2);
  while (1 << layout_.cell_threads_log2 < std::min(sharing, warp_threads))
    ++layout_.cell_threads_log2;
  layout_.in_global_memory = block_bytes() > std::size_t(limits_.most_shared_bytes);
}

/// A GPU that drives a display ends a kernel after seconds, and the process then loses CUDA. So a
/// launch is bounded as if every start ran to max_iter.
template <class Real>
void Plan<Real>::bound_launches(const Task<Real>& task) {
  // A third of the slowest multiprocessor's peak.
  constexpr double warp_instructions_a_second = 1e9;
  constexpr double usual_seconds = 0.25, last_networks_seconds = 0.75;
  constexpr int filling_warps = 16;  // of a multiprocessor
  const Settings& settings = task.settings;
  const int cells = task.problem.cells;
  const double of_a_warp = 1000.0 + 50 * cells + 400 * task.terms.budgets + 10 * task.cell_free.aps;
  const double instructions =
      by_pilot_ ? 250.0 * cells : warps_of_users_ * of_a_warp * (general_ ? 2 : 1);
  const double iteration_seconds =
      instructions * (sizeof(Real) == 8 ? limits_.double_slowdown : 1) / warp_instructions_a_second;
  const double runs = double(settings.starts) + task.searches + (!general_ || task.results.trace);
  const double iterations = (double(settings.max_iter) + Shift::of_loading) * runs;
  const auto blocks_in = [&](double seconds) {
    return std::max(std::int64_t(seconds / (iteration_seconds * iterations)), std::int64_t{1});
  };
  if (!general_) {
    filling_blocks_ = limits_.multiprocessors;
    most_networks_ = blocks_in(usual_seconds) * networks_to_fill();
    return;
  }
  // Most networks stop after a hundredth of that. So blocks count the work that they have done, and
  // most launches find the queue empty.
  const std::int64_t together = std::min<std::int64_t>(
      blocks_in(last_networks_seconds), filling_warps * warp_threads / block_threads_);
  const auto whole = [](double count) { return int(std::clamp(count, 1.0, 1e9)); };
  layout_.shift = {whole(usual_seconds / iteration_seconds / double(together)), whole(iterations)};
  filling_blocks_ = together * limits_.multiprocessors;
  const int launches = task.stops ? 32 : 1;
  most_networks_ =
      std::min<std::int64_t>(launches * filling_blocks_ * least_networks_a_shift(), 1 << 30);
}

template <class Real>
const char* Plan<Real>::name() const {
  if (general_) return layout_.in_global_memory ? "general, global" : "general, shared";
  return by_pilot_ ? "by pilot" : layout_.in_global_memory ? "by user, global" : "by user, shared";
}

template <class Real>
std::size_t Plan<Real>::workspace_bytes(std::int64_t networks) const {
  if (!layout_.in_global_memory) return bytes_of_queue();
  const auto affordable = std::int64_t((std::size_t{256} << 20) / block_bytes());
  const std::int64_t blocks =
      std::min({networks, affordable, std::int64_t{4} * limits_.multiprocessors});
  return bytes_of_queue() + std::size_t(std::max<std::int64_t>(blocks, 1)) * block_bytes();
}

template <class Real>
void Plan<Real>::launch(const Task<Real>& task, char* workspace, std::size_t workspace_bytes,
                        Findings* findings, cudaStream_t stream) const {
  const auto check = [&](cudaError_t status) {
    if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorUnsupportedPtxVersion)
      throw std::runtime_error(joined(
          "this build has no code that runs on a GPU of compute capability ", limits_.major, ".",
          limits_.minor, " with this driver; install again with CUDAARCHS=", limits_.major,
          limits_.minor, " and a toolkit that supports it"));
    check_cuda(status, "launching the solver");
  };
  auto blocks = std::size_t((task.problem.networks - 1) / layout_.networks_per_block + 1);
  if (layout_.in_global_memory)
    blocks = std::min(blocks, (workspace_bytes - bytes_of_queue()) / block_bytes());
  std::int64_t launches = 1;
  if (general_) {
    blocks = std::min(blocks, std::size_t(filling_blocks_));
    launches = (task.problem.networks - 1) / (std::int64_t(blocks) * least_networks_a_shift()) + 1;
    check(cudaMemsetAsync(workspace, 0, sizeof(unsigned), stream));
  }
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(unsigned(blocks));
  config.blockDim = dim3(unsigned(block_threads_));
  config.dynamicSmemBytes = layout_.in_global_memory ? 0 : block_bytes();
  config.stream = stream;
  // Always the same value, so that calls on other threads cannot lower it under this one.
  if (config.dynamicSmemBytes > 48 << 10)
    check(cudaFuncSetAttribute(reinterpret_cast<const void*>(kernel_),
                               cudaFuncAttributeMaxDynamicSharedMemorySize,
                               limits_.most_shared_bytes));
  auto* memory = reinterpret_cast<Real*>(workspace_bytes ? workspace : nullptr);
  for (; launches > 0; --launches)
    check(cudaLaunchKernelEx(&config, kernel_, task, layout_, memory, findings));
}

template class Plan<float>;
template class Plan<double>;

}  // namespace powernet::detail
