// A block for each network in turn, and a thread for each user.
#pragma once

#include "block_team.cuh"
#include "kernel/iterate/solve_network.hpp"
#include "kernels.hpp"

extern __shared__ double dynamic_shared[];

namespace powernet::detail {

template <template <class> class Parts, bool general, class Real>
POWERNET_INLINE void solve_in_blocks(const Task<Real>& task, const GpuLayout& layout,
                                     bool in_global_memory, Real* workspaces, Findings* findings) {
  Real* workspace = in_global_memory
                        ? workspaces + std::size_t(blockIdx.x) * std::size_t(layout.workspace_size)
                        : reinterpret_cast<Real*>(dynamic_shared);
  using Team = BlockTeam<Real, general>;
  const Team team(task.problem.cells, task.columns, layout, workspace);
  for (std::int64_t index = blockIdx.x; index < task.problem.networks; index += gridDim.x) {
    solve_network<Parts<Team>>(team, task, findings, index);
    team.sync();  // a bad network's last reads have no other barrier after them
  }
}

}  // namespace powernet::detail
