#include "plan.hpp"

#include "host/require.hpp"

namespace powernet::detail {

template <class Real>
Plan<Real>::Plan(const Task<Real>& task, const Limits& limits)
    : limits_(limits), layout_{Divisor(task.problem.users), Divisor(task.columns), 1, 0, 0} {
  const int cells = task.problem.cells, columns = task.columns;
  const Settings& settings = task.settings;
  general_ = task.general;
  const WarpKernel<Real> of_warps = kernel_by_pilot(task);
  by_pilot_ = of_warps.kernel && !task.general && columns <= warp_threads;
  int warps = 1;
  if (by_pilot_) {
    layout_.networks_per_block = warp_threads / columns;
    layout_.workspace_size = of_warps.workspace_size;
    kernel_ = of_warps.kernel;
  } else {
    // In a cell-free network, each user's row takes a warp.
    warps = is_cell_free(task.model) ? columns : (cells * columns - 1) / warp_threads + 1;
    block_threads_ = std::min(warps, most_warps) * warp_threads;
    layout_.workspace_size = workspace_by_user(cells, columns, task.general) +
                             task.extra_rows * cells * columns + task.spare_elements;
    while (8 << layout_.cell_threads_log2 < std::min(columns, 8 * warp_threads))
      ++layout_.cell_threads_log2;
    in_global_memory_ = block_bytes() > std::size_t(limits.most_shared_bytes);
    kernel_ = task.general ? general_kernel<Real>() : kernel_by_user<Real>(in_global_memory_);
  }

  // If every start ran to max_iter, a launch would take a quarter of a second at this pace, which
  // is a third of the slowest multiprocessor's peak.
  constexpr double warp_instructions_a_second = 1e9;
  const double an_iteration =
      by_pilot_
          ? 250.0 * cells
          : warps * (1000.0 + 50 * cells + 400 * task.terms.budgets + 10 * task.cell_free.aps) *
                (task.general ? 3 : 1);
  const double a_block = an_iteration * (settings.max_iter + 4.0) *
                         (settings.starts + 1.0 + task.searches) *
                         (sizeof(Real) == 8 ? limits.double_slowdown : 1);
  const double blocks_in_turn = std::max(1.0, warp_instructions_a_second / 4 / a_block);
  most_networks_ =
      std::int64_t(blocks_in_turn) * limits.multiprocessors * layout_.networks_per_block;
}

template <class Real>
const char* Plan<Real>::name() const {
  if (general_) return in_global_memory_ ? "general, global" : "general, shared";
  return by_pilot_ ? "by pilot" : in_global_memory_ ? "by user, global" : "by user, shared";
}

template <class Real>
std::size_t Plan<Real>::workspace_bytes(std::int64_t networks) const {
  if (!in_global_memory_) return 0;
  const auto affordable = std::int64_t((std::size_t{256} << 20) / block_bytes());
  const std::int64_t blocks =
      std::min({networks, affordable, std::int64_t{4} * limits_.multiprocessors});
  return std::size_t(std::max<std::int64_t>(blocks, 1)) * block_bytes();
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
  if (in_global_memory_) blocks = std::min(blocks, workspace_bytes / block_bytes());
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(unsigned(blocks));
  config.blockDim = dim3(unsigned(block_threads_));
  config.dynamicSmemBytes = in_global_memory_ ? 0 : block_bytes();
  config.stream = stream;
  // Always the same value, so that calls on other threads cannot lower it under this one.
  if (config.dynamicSmemBytes > 48 << 10)
    check(cudaFuncSetAttribute(reinterpret_cast<const void*>(kernel_),
                               cudaFuncAttributeMaxDynamicSharedMemorySize,
                               limits_.most_shared_bytes));
  check(cudaLaunchKernelEx(&config, kernel_, task, layout_,
                           reinterpret_cast<Real*>(in_global_memory_ ? workspace : nullptr),
                           findings));
}

template class Plan<float>;
template class Plan<double>;

}  // namespace powernet::detail
