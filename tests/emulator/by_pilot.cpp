// The unchanged kernel source, for the host compiler. Tests choose how many shapes it serves.
#include "../../cuda/kernels.hpp"
#include "state.hpp"

#define kernel_by_pilot shipped_kernel_by_pilot
#include "../../cuda/by_pilot.cu"
#undef kernel_by_pilot

namespace powernet::detail {

template <class Real>
WarpKernel<Real> kernel_by_pilot(const Task<Real>& task) {
  if (emulator::controls.prefers_pilots < 0) return {};
#ifdef POWERNET_MORE_SHAPES  // those that most tests have
  if (emulator::controls.prefers_pilots > 0) {
    if (task.problem.cells == 1) return warp_kernel<Real, 1>;
    if (task.problem.cells == 2) return warp_kernel<Real, 2>;
    if (task.problem.cells == 3) return warp_kernel<Real, 3>;
  }
#endif
  return shipped_kernel_by_pilot(task);
}

template WarpKernel<float> kernel_by_pilot(const Task<float>&);
template WarpKernel<double> kernel_by_pilot(const Task<double>&);

}  // namespace powernet::detail
