// The sum SE of small networks, with several to a warp and a thread for each pilot.
#include "kernel/iterate/paper_parts.hpp"
#include "kernel/iterate/solve_network.hpp"
#include "kernels.hpp"
#include "usual_task.cuh"
#include "warp_team.cuh"

extern __shared__ double dynamic_shared[];

namespace powernet::detail {

/// With the fewest arrays in shared memory for which no target spills.
template <class Real, int cells, bool usual>
using TeamFor = WarpTeam<Real, cells,
                         cells * sizeof(Real) <= 16 ? 7
                         : usual                    ? 7
                                                    : 14>;

template <class Real, int cells, bool usual>
__global__ void __launch_bounds__(warp_threads, 1)
    solve_by_pilot(const __grid_constant__ Task<Real> given, GpuLayout layout, Real*,
                   Findings* findings) {
  using Team = TeamFor<Real, cells, usual>;
  const Task<Real> task = usual ? as_usual(given) : given;
  const Problem<Real>& problem = task.problem;
  const std::int64_t first = std::int64_t{blockIdx.x} * layout.networks_per_block;
  const std::int64_t left = problem.networks - first;
  const int networks = left < layout.networks_per_block ? int(left) : layout.networks_per_block;
  typename Team::Registers registers{};
  const Team team(problem.gains + first * cells * cells * problem.users, networks, problem.users,
                  task.columns, layout, registers, reinterpret_cast<Real*>(dynamic_shared));
  solve_network<PaperParts<Team>>(team, task, findings, first + team.network());
}

template <class Real, int cells, bool usual = false>
constexpr WarpKernel<Real> warp_kernel{solve_by_pilot<Real, cells, usual>,
                                       TeamFor<Real, cells, usual>::workspace_size};

// The grids of 2 x 2 and 3 x 3 cells, as on the CPU. In float64, the latter overflows the
// registers.
template <class Real>
WarpKernel<Real> kernel_by_pilot(const Task<Real>& task) {
  const int cells = task.problem.cells;
  if constexpr (sizeof(Real) == 4) {
    if (cells == 9) return is_usual(task) ? warp_kernel<Real, 9, true> : warp_kernel<Real, 9>;
    if (cells == 4 && is_usual(task)) return warp_kernel<Real, 4, true>;
  }
  return cells == 4 ? warp_kernel<Real, 4> : WarpKernel<Real>{};
}

template WarpKernel<float> kernel_by_pilot(const Task<float>&);
template WarpKernel<double> kernel_by_pilot(const Task<double>&);

}  // namespace powernet::detail
