// A thread's part of a batch, a network at a time. It is compiled once for each instruction set.
#pragma once

#include "cpu/general_team.hpp"
#include "cpu/kernel.hpp"
#include "kernel/iterate/solve_network.hpp"

namespace powernet::detail {

/// In general.cpp, which is compiled beside kernel.cpp.
namespace POWERNET_ISA {
template <class Real>
void solve_general(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                   Findings* findings, Interrupt interrupt);
}

namespace {

template <template <class> class Parts, class Team, class Real>
POWERNET_INLINE void solve_in_turn(const Task<Real>& task, std::int64_t begin, std::int64_t end,
                                   Real* workspace, Findings* findings, Interrupt interrupt) {
  Pacer pacer{interrupt, 0, false};
  const Problem<Real>& problem = task.problem;
  const Team team(problem.cells, task.columns, workspace, pacer);
  for (std::int64_t index = begin; index < end && !pacer.stopped; ++index) {
    // The load walks the gains by diagonals, an order that the processor cannot foresee.
    if (index + 1 < end && !task.terms.couplings.stored &&
        problem.cells * problem.cells * problem.users <= 4096)
      prefetch_gains(problem, index + 1, index + 2);
    solve_network<Parts<Team>>(team, task, findings, index);
  }
}

}  // namespace
}  // namespace powernet::detail
