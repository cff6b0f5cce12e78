// Compiled once for each instruction set, with POWERNET_KERNELS naming the result.
#include "cpu/kernel.hpp"

#include "cpu/by_user.hpp"
#include "cpu/sampling.hpp"
#include "cpu/solve_in_lanes.hpp"
#include "kernel/iterate/paper_parts.hpp"

namespace powernet::detail {
namespace {

/// Call visit with a null pointer to the type of team that suits this many slots.
template <class Real, class Visit>
auto with_team(int slots, Visit visit) {
  using Two = CpuTeam<Real, 2>;
  // Three registers a tile hide more latency, but two often need less padding. Each type takes long
  // to compile, and a second was measured to pay only in float32, from AVX2 on.
  if constexpr (Simd<Real>::single && vector_bytes >= 32) {
    using Three = CpuTeam<Real, 3>;
    if (Three::padded(slots) * 10 <= Two::padded(slots) * 11)
      return visit(static_cast<Three*>(nullptr));
  }
  return visit(static_cast<Two*>(nullptr));
}

template <class Real>
std::size_t size_by_user(int cells, int columns, int extra_rows) {
  return with_team<Real>(cells * columns, [&](auto* type) {
    return std::remove_pointer_t<decltype(type)>::workspace_size(cells, columns, extra_rows);
  });
}

template <class Real>
void solve_by_user(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                   Findings* findings, Interrupt interrupt) {
  with_team<Real>(task.problem.cells * task.columns, [&](auto* type) {
    solve_in_turn<PaperParts, std::remove_pointer_t<decltype(type)>>(task, begin, end, workspace,
                                                                     findings, interrupt);
  });
}

template <class Real>
using InLanes = LaneSolver<typename PaperParts<LaneTeam<Real>>::Setup>;

template <class Real>
void solve_by_pilot(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                    Findings* findings, Interrupt interrupt) {
  Pacer pacer{interrupt, 0, false};
  InLanes<Real>(task, workspace, findings).solve(begin, end, pacer);
}

/// By measurement. A larger network fills the vectors by itself, and stays in the L1 cache.
template <class Real>
bool suits_lanes(int cells, int columns) {
  if (LaneTeam<Real>::is_unrolled(cells)) return columns <= 24;
  return cells <= most_cells_in_lanes && cells * columns <= 40 &&
         cells * cells * columns * int(sizeof(Real)) <= 1024;
}

template <class Real>
constexpr Kernel<Real> kernel{
    {1, size_by_user<Real>, solve_by_user<Real>},
    {LaneTeam<Real>::lanes, InLanes<Real>::workspace_size, solve_by_pilot<Real>},
    {1, GeneralTeam<Real>::workspace_size, POWERNET_ISA::solve_general<Real>},
    suits_lanes<Real>};

}  // namespace

const KernelSet POWERNET_KERNELS = {kernel<float>, kernel<double>, {mean_levels, exponentials}};

}  // namespace powernet::detail
