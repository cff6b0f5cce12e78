// Every problem but the paper's. One kernel serves both kinds of memory, for the time to compile.
#include "in_blocks.cuh"
#include "kernel/iterate/general_parts.hpp"

namespace powernet::detail {

template <class Real>
__global__ void __launch_bounds__(most_warps* warp_threads, 1)
    solve_general(const __grid_constant__ Task<Real> task, GpuLayout layout, Real* workspaces,
                  Findings* findings) {
  using Team = BlockTeam<Real, true>;
  const auto team = team_of_block<Team>(task, layout, layout.in_global_memory,
                                        workspaces + queue_bytes / sizeof(Real));
  const Shift& shift = layout.shift;
  for (int left = shift.of_a_block; left > 0;) {
    const std::int64_t index = team.take_from(reinterpret_cast<unsigned*>(workspaces));
    if (index >= task.problem.networks) return;
    const std::int64_t work =
        solve_network<GeneralParts<Team>>(team, task, findings, index) + Shift::of_loading;
    left -= work < shift.most_of_a_network ? int(work) : shift.most_of_a_network;
  }
}

template <class Real>
GpuKernel<Real> general_kernel() {
  return solve_general<Real>;
}

template GpuKernel<float> general_kernel();
template GpuKernel<double> general_kernel();

}  // namespace powernet::detail
