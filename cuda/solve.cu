// The whole solve of a batch in one launch. Spectral efficiency is a solve of no iterations.
#include <cuda_runtime.h>

#include <cmath>

#include "launch.hpp"
#include "objective/traits.hpp"
#include "parts.hpp"
#include "plan.hpp"
#include "schedule/gpu_team.cuh"
#include "schedule/solve_network.hpp"

extern __shared__ double dynamic_shared[];

namespace powernet::detail {

// Without a stated number of resident blocks, ptxas trades registers for spills. Doubles and the
// paths with a block a network need more than the 128 registers that two blocks leave a thread.
template <class Real, Path path>
__global__ void __launch_bounds__(most_warps* warp_threads,
                                  sizeof(Real) == 4 && path == Path::warp ? 2 : 1)
    solve_kernel(const __grid_constant__ Task<Real> task, int workspace_size,
                 Real* global_workspace,  // [block, workspace_size], on the global path only
                 Findings* findings) {
  const int teams = path == Path::warp ? int(blockDim.x) / warp_threads : 1;
  const int place = path == Path::warp ? int(threadIdx.x) / warp_threads : 0;
  Real* workspace = path == Path::global
                        ? global_workspace + std::size_t(blockIdx.x) * std::size_t(workspace_size)
                        : reinterpret_cast<Real*>(dynamic_shared) + place * workspace_size;
  using Team = GpuTeam<Real, path != Path::warp>;
  const Team team(task.problem.cells, task.columns, workspace);
  for (std::int64_t index = std::int64_t(blockIdx.x) * teams + place; index < task.problem.networks;
       index += std::int64_t(gridDim.x) * teams) {
    with_parts<Team>(task.settings, [&](auto parts) {
      solve_network<decltype(parts)>(team, task, *findings, index);
    });
    team.sync();
  }
}

template <class Real>
void launch_solve(Context& context, const Task<Real>& task, Findings* findings) {
  const int most_shared_bytes = context.attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin);
  const Plan plan = plan_for(task.problem.cells, task.columns,
                             objective_traits[int(task.settings.objective)].arrays, sizeof(Real),
                             std::size_t(most_shared_bytes));
  const auto kernel = plan.path == Path::warp    ? solve_kernel<Real, Path::warp>
                      : plan.path == Path::block ? solve_kernel<Real, Path::block>
                                                 : solve_kernel<Real, Path::global>;
  std::int64_t blocks = (task.problem.networks - 1) / plan.networks_per_block + 1;
  blocks = std::min<std::int64_t>(blocks, context.attribute(cudaDevAttrMaxGridDimX));

  Real* global_workspace = nullptr;
  if (plan.path == Path::global) {
    const std::size_t size = std::size_t(plan.workspace_size);
    const auto affordable = std::int64_t(context.budget_bytes() / (size * sizeof(Real)));
    const std::int64_t busy = 4 * context.attribute(cudaDevAttrMultiProcessorCount);
    blocks = std::max<std::int64_t>(1, std::min({blocks, affordable, busy}));
    global_workspace = context.allocate<Real>(std::size_t(blocks) * size);
  } else {
    // Always the same value, so that calls on other threads cannot lower it under this one.
    check_cuda(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                                    most_shared_bytes),
               "reserving shared memory");
  }

  cudaLaunchConfig_t config{};
  config.gridDim = dim3(unsigned(blocks));
  config.blockDim = dim3(unsigned(plan.block_threads));
  config.dynamicSmemBytes = plan.shared_bytes;
  config.stream = context.stream();
  check_cuda(
      cudaLaunchKernelEx(&config, kernel, task, plan.workspace_size, global_workspace, findings),
      "launching the solver");
}

template void launch_solve(Context&, const Task<float>&, Findings*);
template void launch_solve(Context&, const Task<double>&, Findings*);

}  // namespace powernet::detail
