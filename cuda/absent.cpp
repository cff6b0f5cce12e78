// The CUDA back end of a build without nvcc: it only says so.
#include "powernet/solve.hpp"
#include "runner.hpp"

namespace powernet {

[[noreturn]] static void refuse() {
  throw std::runtime_error(
      "CUDA is not available: this is a build for the CPU alone; install again with nvcc on the "
      "PATH, or with CUDACXX naming it");
}

std::vector<std::string> cuda_devices() { refuse(); }

template <class Real>
detail::Findings detail::run_on_cuda(const Task<Real>&, const Execution&) {
  refuse();
}

template detail::Findings detail::run_on_cuda(const Task<float>&, const Execution&);
template detail::Findings detail::run_on_cuda(const Task<double>&, const Execution&);

}  // namespace powernet
