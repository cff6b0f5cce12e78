// Every problem but the paper's, compiled once for each instruction set.
#include "cpu/by_user.hpp"
#include "cpu/on_off_in_lanes.hpp"
#include "cpu/wmmse_in_lanes.hpp"
#include "kernel/iterate/general_parts.hpp"

namespace powernet::detail::POWERNET_ISA {

template <class Real>
void solve_general(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                   Findings* findings, Interrupt interrupt) {
  const auto in_turn = [&](std::int64_t first, std::int64_t last) __attribute__((noinline)) {
    solve_in_turn<GeneralParts, GeneralTeam<Real>>(task, first, last, workspace, findings,
                                                   interrupt);
  };
  const auto in_lanes = [&](auto&& solver) {
    constexpr int lanes = ChannelsInLanes<Real>::lanes;
    Pacer pacer{interrupt, 0, false};
    const int gains = lanes * task.problem.cells * task.problem.cells;
    for (auto first = begin; first < end && !pacer.stopped_after(16 * gains); first += lanes) {
      const int count = int(end - first < lanes ? end - first : lanes);
      const unsigned finished = solver.solve(first, count, findings, pacer);
      for (int i = 0; i < count; ++i)
        if (!(finished >> i & 1)) in_turn(first + i, first + i + 1);
    }
  };
  if (OnOffInLanes<Real>::serves(task)) return in_lanes(OnOffInLanes<Real>(task));
  if (WmmseInLanes<Real>::serves(task)) return in_lanes(WmmseInLanes<Real>(task));
  in_turn(begin, end);
}

template void solve_general(const Task<float>&, std::int64_t, std::int64_t, float*, Findings*,
                            Interrupt);
template void solve_general(const Task<double>&, std::int64_t, std::int64_t, double*, Findings*,
                            Interrupt);

}  // namespace powernet::detail::POWERNET_ISA
