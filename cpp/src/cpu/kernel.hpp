// What each instruction set's translation unit offers.
#pragma once

#include <cstddef>

#include "common/task.hpp"
#include "schedule/interrupt.hpp"

namespace powernet::detail {

constexpr std::size_t workspace_alignment = 64;

template <class Real>
struct Kernel {
  /// Elements of workspace for one thread. It starts zeroed and serves one shape.
  std::size_t (*workspace_size)(int cells, int columns);
  void (*solve)(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                Findings& findings, Interrupt interrupt);
};

struct KernelSet {
  Kernel<float> float32;
  Kernel<double> float64;
};

extern const KernelSet kernels_baseline, kernels_avx2, kernels_avx512;

/// The kernel for an instruction set. Throws if this processor cannot run it.
template <class Real>
const Kernel<Real>& kernel_for(InstructionSet instruction_set);

}  // namespace powernet::detail
