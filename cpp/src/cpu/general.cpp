// Every problem but the paper's, compiled once for each instruction set.
#include "cpu/by_user.hpp"
#include "cpu/on_off_in_lanes.hpp"
#include "kernel/iterate/general_parts.hpp"

namespace powernet::detail::POWERNET_ISA {

template <class Real>
void solve_general(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                   Findings* findings, Interrupt interrupt) {
  const auto in_turn = [&](std::int64_t first, std::int64_t last) __attribute__((noinline)) {
    solve_in_turn<GeneralParts, GeneralTeam<Real>>(task, first, last, workspace, findings,
                                                   interrupt);
  };
  using InLanes = OnOffInLanes<Real>;
  if (!InLanes::serves(task)) return in_turn(begin, end);
  InLanes in_lanes(task);
  Pacer pacer{interrupt, 0, false};
  const int gains = InLanes::lanes * task.problem.cells * task.problem.cells;
  for (auto first = begin; first < end && !pacer.stopped_after(16 * gains);
       first += InLanes::lanes) {
    const int count = int(end - first < InLanes::lanes ? end - first : InLanes::lanes);
    const unsigned finished = in_lanes.solve(first, count);
    for (int i = 0; i < count; ++i)
      if (!(finished >> i & 1)) in_turn(first + i, first + i + 1);
  }
}

template void solve_general(const Task<float>&, std::int64_t, std::int64_t, float*, Findings*,
                            Interrupt);
template void solve_general(const Task<double>&, std::int64_t, std::int64_t, double*, Findings*,
                            Interrupt);

}  // namespace powernet::detail::POWERNET_ISA
