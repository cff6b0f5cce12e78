// Every problem but the paper's. One kernel serves both kinds of memory, for the time to compile.
#include "in_blocks.cuh"
#include "kernel/iterate/general_parts.hpp"

namespace powernet::detail {

template <class Real>
__global__ void __launch_bounds__(most_warps* warp_threads, 1)
    solve_general(const __grid_constant__ Task<Real> task, GpuLayout layout, Real* workspaces,
                  Findings* findings) {
  solve_in_blocks<GeneralParts, true>(task, layout, workspaces != nullptr, workspaces, findings);
}

template <class Real>
GpuKernel<Real> general_kernel() {
  return solve_general<Real>;
}

template GpuKernel<float> general_kernel();
template GpuKernel<double> general_kernel();

}  // namespace powernet::detail
