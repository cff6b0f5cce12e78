// The sum SE of many networks, with one start of one network in each lane. A lane that has finished
// is stored and refilled while the others go on.
#pragma once

#include "cpu/interrupt.hpp"
#include "cpu/lane_transfer.hpp"
#include "kernel/iterate/iterate.hpp"
#include "kernel/network/loading.hpp"
#include "kernel/network/storing.hpp"
#include "kernel/objective/paper_sum.hpp"

namespace powernet::detail {
namespace {

template <class Setup>
class LaneSolver {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);
  using Lane = OneLane<Real>;
  static constexpr int lanes = Team::lanes;

 public:
  const Team team;
  const Task<Real>& task;

  static std::size_t workspace_size(int cells, int columns, int /*extra_rows*/) {
    return Team::workspace_size(cells, columns) +
           LaneTransfer<Real>::workspace_size(cells, columns);
  }

  LaneSolver(const Task<Real>& its_task, Real* workspace, Findings* findings)
      : team(its_task.problem.cells, its_task.columns, workspace),
        task(its_task),
        transfer_(team, workspace + Team::workspace_size(team.cells(), team.columns())),
        findings_(findings) {}

  /// Gives up at bad input, which is then in the findings. Without those, such a network gets NaN.
  void solve(std::int64_t begin, std::int64_t end, Pacer& pacer) {
    const typename Setup::Link link(task);
    const Setup setup{team, task, loaded_, link};
    PaperSum<Setup> objective(setup);
    Move<Team> move;
    next_ = {begin, 0, nullptr};
    const int gains = lanes * task.problem.cells * task.problem.cells * task.columns;
    for (std::int64_t waited = 0, moves = 0; !pacer.stopped_after(gains);) {
      const Mask idle = !move.goes_on();
      waited += __builtin_popcount(idle.bits());
      if (!some(!idle) || (waited >= refill_moves * lanes && next_.network < end)) {
        waited = moves = 0;
        team.where(idle && taken_, [&]() INLINED { retire(objective.outcome()); });
        Count init = 0;
        const Mask fresh = hand_out(idle, end, init);
        taken_ = !idle || fresh;
        if (!some(taken_)) return;
        Mask good = fresh;
        team.where(fresh, [&]() INLINED { good = load(fresh); });
        if (some(fresh && !good)) {
          if (findings_) return;
          abandon(fresh && !good);
        }
        move.starts = move.starts || good;
        move.init = select(good, objective.first(good, init).init, move.init);
      }
      prefetch(moves++, end);
      make_move(setup, move, [&](Init init) INLINED { fetch(init); });
      move = objective.next();
    }
  }

  /// Call visit(network) for each network that where() has reached.
  template <class Visit>
  POWERNET_INLINE void each(Visit visit) const {
    each_job([&](const Network<Lane>& network, int) INLINED { visit(network); });
  }

  POWERNET_INLINE bool copy_out(Own array, Real* batch) const {
    const int users = task.problem.cells * task.problem.users;
    return transfer_.copy_out(
        array, [&](int lane) INLINED { return batch + jobs_[lane].network * users; });
  }

 private:
  /// A refill takes as long as several moves, however few lanes it serves. So idle lanes wait until
  /// they have lost about as much. The number is by measurement.
  static constexpr int refill_moves = 6;

  /// Among the starts of one network. Of equals the first wins, as when they run in turn.
  struct Contest {
    int unfinished = 0, best_start;
    Real best;
    bool converged;
  };

  struct Job {
    std::int64_t network;
    int start;
    Contest* contest;
  };

  template <class Visit>
  POWERNET_INLINE void each_job(Visit visit) const {
    team.each_lane([&](int lane) INLINED {
      const Lane member(team, lane);
      visit(Network<Lane>(member, task, jobs_[lane].network), lane);
    });
  }

  /// A quarter of the next networks' gains with each of the first moves.
  POWERNET_INLINE void prefetch(std::int64_t moves, std::int64_t end) const {
    const std::int64_t first = next_.network + moves * lanes / 4,
                       last = next_.network + (moves + 1) * lanes / 4;
    if (moves < 4 && last <= end) prefetch_gains(task.problem, first, last);
  }

  Mask hand_out(Mask idle, std::int64_t end, Count& init) {
    Mask fresh = false;
    for (int lane = 0; lane < lanes && next_.network < end; ++lane) {
      if (!idle[lane]) continue;
      if (next_.start == 0) {
        // Every open contest has a start in a lane, and this lane is free.
        for (next_.contest = contests_; next_.contest->unfinished;) ++next_.contest;
        *next_.contest = {task.settings.starts, -1, 0, false};
      }
      jobs_[lane] = next_;
      fresh.set(lane, true);
      init.each[lane] = int(next_.start == 0 ? task.settings.init : Init::random);
      if (++next_.start == task.settings.starts) next_ = {next_.network + 1, 0, nullptr};
    }
    return fresh;
  }

  /// Gives those whose input is good.
  POWERNET_PHASE Mask load(Mask fresh) {
    Mask seated = fresh, good = fresh;
    const bool alike = users_are_alike(task);
    each_job([&](const Network<Lane>& network, int lane) INLINED {
      Checks<Lane> checks(network, findings_);
      if (clear_seats(network, checks)) {
        if (!alike) load_users(network, checks);
        transfer_.point_at(lane, network.gains, network.seating);
      } else {
        seated.set(lane, false);
      }
      if (!checks.all_passed()) good.set(lane, false);
    });
    team.where(seated, [&]() INLINED {
      auto range = transfer_.take_gains();
      if (alike) set_common_limit();
      range.largest_snr = transfer_.normalise_gains(task.inverse_noise_mw);
      each_job([&](const Network<Lane>& network, int lane) INLINED {
        Checks<Lane> checks(network, jobs_[lane].start == 0 ? findings_ : nullptr);
        if (!checks.gains({range.valid[lane], range.largest_gain[lane], range.largest_snr[lane]}))
          good.set(lane, false);
      });
    });
    if (!task.weighted) return good;
    Loaded<Team> now;
    scale_weights(team, now);
    loaded_ = {select(fresh, now.weight_scale, loaded_.weight_scale),
               select(fresh, now.total_weight, loaded_.total_weight),
               select(fresh, now.weighted_users, loaded_.weighted_users)};
    return good;
  }

  POWERNET_PHASE void abandon(Mask bad) {
    taken_ = taken_ && !bad;
    team.where(bad, [&]() INLINED {
      each_job([&](const Network<Lane>& network, int lane) INLINED {
        --jobs_[lane].contest->unfinished;
        store_failure(network);
      });
    });
  }

  POWERNET_INLINE void set_common_limit() const {
    const Team copy = team;
    const Value limit_mw = Math::splat(task.problem.max_power_mw.constant);
    copy.each_tile([&](int n) INLINED {
      copy.set(Own::limit_mw, n, Math::where_positive(copy.own_snr(n), limit_mw, Rule::zero()));
    });
  }

  POWERNET_PHASE void fetch(Init init) const {
    each_job([&](const Network<Lane>& network, int lane)
                 INLINED { fetch_start(network, init, jobs_[lane].start); });
  }

  POWERNET_PHASE void retire(const Outcome<Team>& outcome) {
    Mask winners = false;
    team.each_lane([&](int lane) INLINED {
      Contest& contest = *jobs_[lane].contest;
      const Real value = outcome.objective[lane];
      const int start = jobs_[lane].start;
      if (contest.best_start < 0 || value > contest.best ||
          (value == contest.best && start < contest.best_start)) {
        contest = {contest.unfinished, start, value, outcome.converged[lane]};
        winners.set(lane, true);  // of two, the later is stored later
      }
      if (--contest.unfinished == 0 && findings_ && task.stops && !contest.converged)
        Lane::add(findings_->unconverged, 1);
    });
    team.where(winners, [&]() INLINED { store(*this, loaded_, outcome); });
  }

  LaneTransfer<Real> transfer_;
  Findings* findings_;
  Loaded<Team> loaded_;
  Mask taken_ = false;
  Job next_{}, jobs_[lanes]{};
  Contest contests_[lanes]{};
};

}  // namespace
}  // namespace powernet::detail
