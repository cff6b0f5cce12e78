// The paper's problem in any shape.
#include "in_blocks.cuh"
#include "kernel/iterate/paper_parts.hpp"

namespace powernet::detail {

// Without a stated number of resident blocks, ptxas trades registers for spills.
template <class Real, bool in_global_memory>
__global__ void __launch_bounds__(most_warps* warp_threads, 1)
    solve_by_user(const __grid_constant__ Task<Real> task, GpuLayout layout, Real* workspaces,
                  Findings* findings) {
  const auto team = team_of_block<false>(task, layout, in_global_memory, workspaces);
  for (std::int64_t index = blockIdx.x; index < task.problem.networks; index += gridDim.x) {
    solve_network<PaperParts<BlockTeam<Real, false>>>(team, task, findings, index);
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
