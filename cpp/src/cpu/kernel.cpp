// Compiled once for each instruction set, with POWERNET_KERNELS naming the result.
#include "cpu/kernel.hpp"

#include "parts.hpp"
#include "schedule/cpu_team.hpp"
#include "schedule/solve_network.hpp"

namespace powernet::detail {
namespace {

/// Call visit with a null pointer to the type of team that suits this many slots.
template <class Real, class Visit>
auto with_team(int slots, Visit visit) {
  using Two = CpuTeam<Real, 2>;
  using Three = CpuTeam<Real, 3>;
  // Only AVX-512 has the 32 registers that so wide a tile needs.
  if constexpr (vector_bytes == 64) {
    using Whole = CpuTeam<Real, 6, true>;
    if (Two::padded(slots) == Whole::padded(1)) return visit(static_cast<Whole*>(nullptr));
  }
  // Three registers a tile hide more latency, but two often need less padding.
  if (Three::padded(slots) * 10 <= Two::padded(slots) * 11)
    return visit(static_cast<Three*>(nullptr));
  return visit(static_cast<Two*>(nullptr));
}

template <class Real>
std::size_t workspace_size(int cells, int columns) {
  return with_team<Real>(cells * columns, [&](auto* type) {
    return std::remove_pointer_t<decltype(type)>::workspace_size(cells, columns);
  });
}

// The load walks the gains by diagonals, an order that the processor cannot foresee.
template <class Real>
POWERNET_INLINE void prefetch_if_small(const Problem<Real>& problem, std::int64_t index) {
  const std::int64_t size = std::int64_t{problem.cells} * problem.cells * problem.users;
  if (size > 4096) return;
  for (std::int64_t i = 0; i < size; i += 64 / std::int64_t{sizeof(Real)})
    __builtin_prefetch(problem.gains + index * size + i, 0, 2);
}

template <class Real>
void solve_range(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                 Findings& findings, Interrupt interrupt) {
  with_team<Real>(task.problem.cells * task.columns, [&](auto* type) {
    Pacer pacer{interrupt, 0, false};
    using Team = std::remove_pointer_t<decltype(type)>;
    const Team team(task.problem.cells, task.columns, workspace, pacer);
    for (std::int64_t index = begin; index < end && !pacer.stopped; ++index) {
      if (index + 1 < end) prefetch_if_small(task.problem, index + 1);
      with_parts<Team>(task.settings, [&](auto parts) POWERNET_LAMBDA {
        solve_network<decltype(parts)>(team, task, findings, index);
      });
    }
  });
}

}  // namespace

const KernelSet POWERNET_KERNELS = {{workspace_size<float>, solve_range<float>},
                                    {workspace_size<double>, solve_range<double>}};

}  // namespace powernet::detail
