// What each instruction set's translation unit offers.
#pragma once

#include <cstddef>

#include "cpu/interrupt.hpp"
#include "kernel/common/task.hpp"
#include "scenario/path_loss.hpp"

namespace powernet::detail {

constexpr std::size_t workspace_alignment = 64;

template <class Real>
struct Schedule {
  int together;  // networks
  /// Elements of workspace for one thread. It starts zeroed and serves one shape.
  std::size_t (*workspace_size)(int cells, int columns, int extra_rows);
  void (*solve)(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                Findings* findings, Interrupt interrupt);
};

template <class Real>
struct Kernel {
  Schedule<Real> by_user, by_pilot;  // for the paper's problem. They give the same bits
  Schedule<Real> general;
  bool (*suits_lanes)(int cells, int columns);
};

/// Their arrays must go on to a multiple of `granule`.
struct Sampling {
  static constexpr std::size_t granule = 32;
  /// Squared distances must be normal numbers.
  void (*mean_levels)(PathLoss law, Point station, const double* x_m, const double* y_m,
                      std::size_t count, double* levels);
  void (*exponentials)(double* at_most_zero, std::size_t count);
};

struct KernelSet {
  Kernel<float> float32;
  Kernel<double> float64;
  Sampling sampling;
};

extern const KernelSet kernels_baseline, kernels_avx2, kernels_avx512;

/// Throws if this processor cannot run them.
const KernelSet& kernels_for(InstructionSet instruction_set);

template <class Real>
const Kernel<Real>& kernel_for(InstructionSet instruction_set) {
  if constexpr (sizeof(Real) == 4)
    return kernels_for(instruction_set).float32;
  else
    return kernels_for(instruction_set).float64;
}

}  // namespace powernet::detail
