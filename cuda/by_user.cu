// Any problem, with a block for each network and a thread for each user.
#include "kernels.hpp"
#include "parts.hpp"
#include "schedule/block_team.cuh"
#include "schedule/solve_network.hpp"

extern __shared__ double dynamic_shared[];

namespace powernet::detail {

// Without a stated number of resident blocks, ptxas trades registers for spills.
template <class Real, bool in_global_memory>
__global__ void __launch_bounds__(most_warps* warp_threads, 1)
    solve_by_user(const __grid_constant__ Task<Real> task, GpuLayout layout, Real* workspaces,
                  Findings* findings) {
  Real* workspace = in_global_memory
                        ? workspaces + std::size_t(blockIdx.x) * std::size_t(layout.workspace_size)
                        : reinterpret_cast<Real*>(dynamic_shared);
  using Team = BlockTeam<Real>;
  const Team team(task.problem.cells, task.columns, layout, workspace);
  for (std::int64_t index = blockIdx.x; index < task.problem.networks; index += gridDim.x) {
    with_parts<Team>(task.settings, [&](auto parts) {
      solve_network<decltype(parts)>(team, task, findings, index);
    });
    team.sync();  // a bad network's last reads have no other barrier after them
  }
}

template <class Real>
GpuKernel<Real> kernel_by_user(bool in_global_memory) {
  return in_global_memory ? solve_by_user<Real, true> : solve_by_user<Real, false>;
}

template GpuKernel<float> kernel_by_user(bool);
template GpuKernel<double> kernel_by_user(bool);

}  // namespace powernet::detail
