// Running tasks on the CPU.
#pragma once

#include <cstdlib>
#include <memory>

#include "cpu/float_mode.hpp"
#include "cpu/kernel.hpp"

namespace powernet::detail {

/// A kernel with one thread's workspace for one shape.
template <class Real>
class Runner {
 public:
  Runner(const Kernel<Real>& kernel, int cells, int columns)
      : kernel_(kernel),
        // calloc zeroes lazily, so a huge workspace is no long wait before the first interrupt
        // poll.
        memory_(
            std::calloc(kernel.workspace_size(cells, columns) + workspace_alignment, sizeof(Real)),
            std::free) {
    if (!memory_) throw std::bad_alloc();
  }

  void run(const Task<Real>& task, std::int64_t begin, std::int64_t end, Findings& findings,
           Interrupt interrupt = {}) {
    void* workspace = memory_.get();
    std::size_t slack = workspace_alignment;
    std::align(workspace_alignment, 0, workspace, slack);
    const FloatMode mode(FloatMode::for_kernels);
    kernel_.solve(task, begin, end, static_cast<Real*>(workspace), findings, interrupt);
  }

 private:
  const Kernel<Real>& kernel_;
  std::unique_ptr<void, void (*)(void*)> memory_;
};

/// The whole batch, spread over threads.
template <class Real>
Findings run_on_cpu(const Task<Real>& task, const Execution& execution);

}  // namespace powernet::detail
