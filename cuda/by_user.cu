// The paper's problem in any shape.
#include "in_blocks.cuh"
#include "kernel/iterate/paper_parts.hpp"
#include "usual_task.cuh"

namespace powernet::detail {

// Without a stated number of resident blocks, ptxas trades registers for spills.
template <class Real, bool small, bool usual = false>
__global__ void __launch_bounds__(most_warps* warp_threads, small && sizeof(Real) == 4 ? 2 : 1)
    solve_by_user(const __grid_constant__ Task<Real> given, GpuLayout layout, Real* workspaces,
                  Findings* findings) {
  using Team = BlockTeam<Real, false, small>;
  const Task<Real> task = usual ? as_usual(given) : given;
  const auto team =
      team_of_block<Team>(task, layout, !small && layout.in_global_memory, workspaces);
  for (std::int64_t index = blockIdx.x; index < task.problem.networks; index += gridDim.x) {
    solve_network<PaperParts<Team>>(team, task, findings, index);
    team.sync();  // a bad network's last reads have no other barrier after them
  }
}

template <class Real>
GpuKernel<Real> kernel_by_user(const Task<Real>& task, bool small) {
  if constexpr (sizeof(Real) == 4)
    if (small && is_usual(task)) return solve_by_user<Real, true, true>;
  return small ? solve_by_user<Real, true> : solve_by_user<Real, false>;
}

template GpuKernel<float> kernel_by_user(const Task<float>&, bool);
template GpuKernel<double> kernel_by_user(const Task<double>&, bool);

}  // namespace powernet::detail
