// What the objectives with minimum rates share. They iterate on a multiplier for each target.
// Unless that soon meets the targets, max-min on SINR over its target first searches for powers
// that do. If there are none, those that come nearest are the result, or targets are dropped until
// there are. They then stand until the iteration finds better.
//
// A `Kind` of such objective is built from the run, and has:
//   value()                     at the evaluated powers
//   begin()                     once the start has been evaluated. True if it has proposed another
//   judge(value, least, last)   true once converged. `least` is the worst user's surplus
//   step()                      at new multipliers
//   is_hopeful()                while it may meet the targets without a search
//   aim_within(least)           the search came no higher than this surplus, which is near zero
//   gap(value)
#pragma once

#include "kernel/objective/dropping.hpp"

namespace powernet::detail {

/// A user's surplus is between -2 and 2, and near ln(SINR / target) where that is small.
constexpr Own target_surplus = objective_array<1>;

/// Put each user's surplus in its array, and give the least.
template <class Team, class Real = typename Team::Real>
POWERNET_INLINE Real measure_surplus(const Team team) {
  using Math = typename Team::Math;
  return out_of_line([=]() INLINED {
    auto least = Math::splat(1000);
    team.each_tile([&](int n) INLINED {
      const auto counts = team.get(Own::has_target, n);
      const auto sinr = team.get(Own::sinr, n), goal = team.get(Own::target_sinr, n);
      const auto surplus =
          Math::divide(sinr - goal, sinr + goal + Rules<Math>::tiny) * (counts + counts);
      team.set(target_surplus, n, surplus);
      least = Math::min(least, Math::where_positive(counts, surplus, least));
    });
    return team.min(least);
  });
}

/// The part of a step of the multipliers that all take together. That is their slow mode, and it is
/// the slower, the larger they are against `unconstrained`.
template <class Real>
POWERNET_INLINE Real common_rise(Real multipliers, Real weighted_shortfall, Real unconstrained) {
  constexpr Real most_gain = 100, most_rise = Real(0.5);
  if (!(multipliers > 0)) return 0;
  const Real gain =
      multipliers < most_gain * unconstrained ? multipliers / unconstrained : most_gain;
  const Real rise = gain * (weighted_shortfall / multipliers);
  return rise > most_rise ? most_rise : rise < -most_rise ? -most_rise : rise;
}

/// Multipliers grow without end where the targets are out of reach.
constexpr double most_multiplier = 1e8;

template <class Team, class Kind>
class Targets {
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE explicit Targets(Run<Team>& run) : run_(run), kind_(run) {}

  POWERNET_PHASE Outcome<Team> solve() {
    if (drops()) drop_targets_out_of_reach(run_);
    for (bool searched = false;; searched = true) {
      start();
      if (!searched) now_.objective = value_;
      if ((searched || has_room() || is_hopeful()) && iterate()) break;
      if (!search()) break;
    }
    now_.objective = value_;
    now_.feasible = all_met_nearly(false);
    now_.meets_kept_targets = now_.feasible || (drops() && kept_);
    if (kept_ && now_.feasible) now_.gap = kind_.gap(value_);
    return now_;
  }

 private:
  static constexpr Real allowed_se = Real(0.00099);  // of the promised 0.001, less rounding
  /// A shorter run searches first, so that it still ends on powers that meet the targets.
  static constexpr int least_hopeful_iterations = 1000;
  /// After each so many, a round drops one target more, which saves a large network most rounds.
  static constexpr int dropped_singly = 8;

  POWERNET_INLINE bool drops() const { return run_.task().settings.infeasible == Infeasible::drop; }
  POWERNET_INLINE bool is_met() const { return least_ >= -Real(target_slack); }
  POWERNET_INLINE bool has_room() const {
    return run_.task().minimises ? least_ >= room_wanted(run_.task()) : is_met();
  }
  POWERNET_INLINE bool is_hopeful() const {
    return run_.task().settings.max_iter >= least_hopeful_iterations && kind_.is_hopeful();
  }

  POWERNET_INLINE void measure() {
    least_ = measure_surplus(run_.team());
    value_ = kind_.value();
  }

  POWERNET_INLINE void start() {
    run_.propose_start(run_.init);
    run_.link.evaluate();
    measure();
  }

  POWERNET_INLINE void keep() {
    now_.objective = value_;
    kept_ = true;
    run_.link.keep_as_best();
  }

  POWERNET_INLINE void keep_if_better() {
    const bool better = run_.task().minimises ? value_ < now_.objective : value_ > now_.objective;
    if (is_met() && (better || !kept_)) keep();
  }

  /// False if it gives up hope of meeting the targets by itself.
  POWERNET_INLINE bool iterate() {
    keep_if_better();
    if (kind_.begin()) run_.link.evaluate();
    for (;; ++now_.iterations) {
      measure();
      keep_if_better();
      run_.trace(now_.iterations, now_.objective);
      if (!kept_ && !is_hopeful()) return false;
      const bool last = run_.must_end(now_.iterations, run_.task().settings.max_iter);
      now_.converged = kind_.judge(value_, least_, last);
      if (now_.converged && run_.task().minimises) return true;  // the kept powers may fall short
      if (now_.converged || last) break;
      kind_.step();
    }
    run_.link.propose_best();
    run_.link.evaluate();
    measure();
    return true;
  }

  /// From the start, with the users silent who have no target. False if the targets are not met.
  POWERNET_INLINE bool search() {
    if (now_.iterations > 0) run_.propose_start(run_.init);
    for (int dropped = 0;;) {
      run_.link.silence(Own::has_target);
      const int max_iter = run_.task().settings.max_iter;
      const Outcome<Team> searched =
          raise_least_level(run_, Purpose::targets, max_iter - now_.iterations);
      count_iterations(searched.iterations);
      measure();
      if (is_met() || all_met_nearly(drops())) break;
      const int left = max_iter - now_.iterations;
      if (!drops() || left <= 0 || run_.team().interrupted()) {
        now_.converged = searched.converged && run_.task().stops && !drops();
        return false;
      }
      const int count = 1 + dropped / dropped_singly;
      count_iterations(drop_hardest_targets(run_, count, left));
      dropped += count;
      run_.link.propose_best();
    }
    keep();
    if (!is_met()) lower_targets();
    if (is_met() && !has_room()) kind_.aim_within(least_);
    return true;
  }

  POWERNET_INLINE void count_iterations(int count) {
    now_.iterations += count;
    run_.trace(now_.iterations, now_.objective, count);
  }

  POWERNET_PHASE bool all_met_nearly(bool of_those_kept) const {
    const Team team = run_.team();
    const auto se = [&](int n) INLINED {
      return Math::log1p(team.get(Own::sinr, n)) * run_.task().se_per_nat;
    };
    const auto missed = [&](int n) INLINED {
      const Value lack = team.get(Own::target_se, n) - se(n);
      return of_those_kept ? lack * team.get(Own::has_target, n) : lack;
    };
    return max_over(team, missed) <= allowed_se;
  }

  /// Small targets may be out of reach, and yet be met to 0.001 b/s/Hz. So it aims at the least
  /// that still counts.
  POWERNET_PHASE void lower_targets() const {
    const Team team = run_.team();
    team.each_tile([&](int n) INLINED {
      // The most SE that target_slack can cost.
      const Value for_slack =
          Math::min(team.get(Own::target_se, n), Math::splat(Real(1.5))) * Real(target_slack);
      const Value nats = (Math::splat(allowed_se) - for_slack) / run_.task().se_per_nat;
      const Value before = team.get(Own::target_sinr, n);
      const Value sinr = Math::max(Math::divide(before - nats, nats + Real(1)), Rule::zero());
      team.set(Own::has_target, n, Math::where_positive(sinr, team.get(Own::has_target, n), sinr));
      team.set(Own::target_sinr, n, sinr);
      team.set(Own::target_log_sinr, n,
               Math::where_positive(sinr, Math::log(sinr + Rule::tiny), sinr));
    });
  }

  Run<Team>& run_;
  Kind kind_;
  Real value_ = 0, least_ = 0;  // at the evaluated powers
  bool kept_ = false;           // some powers that meet the targets
  Outcome<Team> now_{0, Real(NAN), 0, false};
};

}  // namespace powernet::detail
