// Running tasks on the CPU.
#pragma once

#include <cstdlib>
#include <memory>

#include "cpu/float_mode.hpp"
#include "cpu/kernel.hpp"

namespace powernet::detail {

/// The faster one for a thread that has this many of the task's networks.
template <class Real>
const Schedule<Real>& schedule_for(const Kernel<Real>& kernel, const Task<Real>& task,
                                   std::int64_t networks);

/// A schedule with one thread's workspace for one shape.
template <class Real>
class Runner {
 public:
  Runner(const Schedule<Real>& schedule, int cells, int columns, int extra_rows = 0,
         int spare_elements = 0)
      : schedule_(schedule),
        // calloc zeroes lazily, so a huge workspace does not delay the first interrupt poll.
        memory_(std::calloc(schedule.workspace_size(cells, columns, extra_rows) + spare_elements +
                                workspace_alignment,
                            sizeof(Real)),
                std::free) {
    if (!memory_) throw std::bad_alloc();
  }

  void run(const Task<Real>& task, std::int64_t begin, std::int64_t end, Findings& findings,
           Interrupt interrupt = {}) {
    void* workspace = memory_.get();
    std::size_t slack = workspace_alignment;
    std::align(workspace_alignment, 0, workspace, slack);
    const FloatMode mode(FloatMode::for_kernels);
    schedule_.solve(task, begin, end, static_cast<Real*>(workspace),
                    task.settings.check ? &findings : nullptr, interrupt);
  }

 private:
  const Schedule<Real>& schedule_;
  std::unique_ptr<void, void (*)(void*)> memory_;
};

/// The whole batch, spread over threads.
template <class Real>
Findings run_on_cpu(const Task<Real>& task, const Execution& execution);

}  // namespace powernet::detail
