// What the kernels with a block for each network share.
#pragma once

#include "block_team.cuh"
#include "kernel/iterate/solve_network.hpp"
#include "kernels.hpp"

extern __shared__ double dynamic_shared[];

namespace powernet::detail {

/// This block's, in shared memory or among the `workspaces`.
template <class Team, class Real>
POWERNET_INLINE Team team_of_block(const Task<Real>& task, const GpuLayout& layout,
                                   bool in_global_memory, Real* workspaces) {
  Real* workspace = in_global_memory
                        ? workspaces + std::size_t(blockIdx.x) * std::size_t(layout.workspace_size)
                        : reinterpret_cast<Real*>(dynamic_shared);
  return {task.problem.cells, task.columns, layout, workspace + layout.origin};
}

}  // namespace powernet::detail
