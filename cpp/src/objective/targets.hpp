// What the objectives with minimum rates share. Unless an iteration on multipliers soon meets them,
// it searches for powers that do, by max-min on SINR over its target. If there are none, those that
// come nearest are the result. If there are, they stand until that iteration finds better. The team
// must have one network. common/move.hpp describes the interface.
//
// Each of `Kinds` supplies:
//   value(setup)                 of the objective, at the measured powers
//   begin(setup, init)           after the start has been measured. True if it has saved another
//   judge(setup, value, least, last)   true once converged. `least` is the worst user's lead
//   aim_within(least)            the search came no higher than this lead, which is near zero
//   is_hopeful()                 while it may meet the targets without a search
//   set_drive(setup)             lambda for the next step, in Own::drive
//   gap(value)
#pragma once

#include "objective/fairness.hpp"
#include "objective/max_min.hpp"
#include "objective/perron.hpp"
#include "objective/power_use.hpp"
#include "objective/progress.hpp"
#include "objective/target_arrays.hpp"

namespace powernet::detail {

/// A target counts as met this many nats of SINR below it, which is under 0.001 b/s/Hz.
constexpr double target_slack = 5e-4;

/// The nats of SINR by which all targets should be possible to pass. Least power aims that high.
template <class Real>
POWERNET_INLINE Real room_wanted(const Task<Real>& task) {
  return task.minimises ? Real(target_slack) : 0;
}

/// A kind of Fairness: the least ln SINR over its target, as far as the room that is wanted.
template <class Setup>
class NearestToTargets : public MaxMin<Setup> {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);

 public:
  static POWERNET_INLINE bool serves(const Task<Real>&) { return true; }
  static POWERNET_INLINE Value first_share(const Team& team, int n) {
    return team.get(Target::counts, n);
  }
  static POWERNET_INLINE Value lead(const Team& team, int n, Value log_sinr) {
    return log_sinr - team.get(Target::log_sinr, n);
  }
  static POWERNET_INLINE Value log_floor(const Setup& s, const Team& team, Scalar reached, int n) {
    return MaxMin<Setup>::log_floor(s, team, reached, n) + team.get(Target::log_sinr, n);
  }

  /// A bound that is below zero by little may be so by rounding, and then proves nothing.
  static POWERNET_INLINE bool is_settled(const Task<Real>& task, Scalar best, Scalar bound,
                                         Scalar leeway) {
    const Real little = Real(target_slack / 5);
    return best >= room_wanted(task) ||
           bound - best <= (bound < -little ? Real(1e-3) * leeway : Real(target_slack) - little);
  }
  static POWERNET_INLINE bool stops(const Task<Real>&) { return true; }
};

template <class Setup, template <class> class... Kinds>
class Targets {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);
  static_assert(std::is_same_v<Mask, bool>);

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) { return task.has_targets; }

  POWERNET_INLINE explicit Targets(const Setup& setup)
      : s_(setup), search_(setup.task, setup), kind_(setup.task) {}

  POWERNET_INLINE Move<Team> first(bool, int init) {
    init_ = init;
    charge_for_power(s_.team, 0);
    drop_negligible_targets(s_);
    return {true, false, init};
  }

  POWERNET_INLINE Move<Team> next() {
    if (stage_ == searching) {
      const Move<Team> move = search_.with([](auto& it) POWERNET_LAMBDA { return it.next(); });
      now_.iterations = before_search_ + searched().iterations;
      if (move.goes_on()) return move;
    }
    const Scalar least = measure();
    const Scalar value = kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.value(s_); });
    const bool met = least >= -Real(target_slack);
    if (stage_ == ending) return finish(value);
    if (stage_ == starting) now_.objective = value;
    const bool roomy = s_.task.minimises ? least >= room_wanted(s_.task) : met;
    if (stage_ == starting && !roomy && !is_hopeful()) return begin_search();
    if (stage_ == searching) {
      if (!met && !all_met_nearly()) {
        now_.converged = searched().converged && s_.task.stops;
        return finish(value);
      }
      keep(value);
      if (!met) lower_targets();
      if (met && !roomy) kind_.with([&](auto& kind) POWERNET_LAMBDA { kind.aim_within(least); });
      stage_ = starting_again;
      return {true, false, init_};
    }
    if (met && (!kept_ || (s_.task.minimises ? value < now_.objective : value > now_.objective)))
      keep(value);
    if (!kept_ && !is_hopeful()) {
      stage_ = starting;
      return {true, false, init_};
    }
    if (stage_ != iterating) {
      stage_ = iterating;
      if (kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.begin(s_, Init(init_)); }))
        return {false, true};
    }
    return iterate(value, least);
  }

  POWERNET_INLINE Outcome<Team> outcome() const { return now_; }

 private:
  static constexpr Real allowed_se = Real(0.00099);  // which leaves room for rounding

  enum Stage { starting, searching, starting_again, iterating, ending };

  POWERNET_INLINE Move<Team> iterate(Scalar value, Scalar least) {
    const bool last = now_.iterations == s_.task.settings.max_iter;
    now_.converged =
        kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.judge(s_, value, least, last); });
    if (now_.converged && s_.task.minimises) return finish(value);  // what it kept may fall short
    if (now_.converged || last) {
      stage_ = ending;
      BestPoint<Team>::save(s_.team);
      return {false, true};
    }
    kind_.with([&](auto& kind) POWERNET_LAMBDA { kind.set_drive(s_); });
    set_prices_from(s_, Own::drive);
    ++now_.iterations;
    return {false, false, 0, {true, false, false}};
  }

  /// A short run searches first, so that it still ends on powers that meet the targets.
  POWERNET_INLINE bool is_hopeful() {
    return s_.task.settings.max_iter >= 1000 &&
           kind_.with([](auto& kind) POWERNET_LAMBDA { return kind.is_hopeful(); });
  }

  POWERNET_INLINE Outcome<Team> searched() {
    return search_.with([](auto& it) POWERNET_LAMBDA { return it.outcome(); });
  }

  /// Users without a target fall silent.
  POWERNET_INLINE Move<Team> begin_search() {
    const Team team = s_.team;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value counts = team.get(Target::counts, n);
      if (!s_.task.pilots_held)
        team.set(Own::saved_pilot, n, team.get(Own::saved_pilot, n) * counts);
      team.set(Own::saved_data, n, team.get(Own::saved_data, n) * counts);
    });
    before_search_ = now_.iterations;
    search_.with([&](auto& it) POWERNET_LAMBDA { it.first(true, init_, before_search_); });
    stage_ = searching;
    return {false, true};
  }

  /// Into Own::sinr and Target::lead. Gives the least lead.
  POWERNET_PHASE Scalar measure() const {
    const Team team = s_.team;
    Value least = Math::splat(1000);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value counts = team.get(Target::counts, n);
      const auto signal = s_.link.signal(team, n);
      const Value sinr = signal.first_factor() * signal.second_factor();
      const Value goal = team.get(Target::sinr, n);
      const Value lead = Math::divide(sinr - goal, sinr + goal + Rule::tiny) * (counts + counts);
      team.set(Own::sinr, n, sinr);
      team.set(Target::lead, n, lead);
      least = Math::min(least, Math::where_positive(counts, lead, least));
    });
    return team.min(least);
  }

  POWERNET_INLINE void keep(Scalar value) {
    now_.objective = value;
    kept_ = true;
    BestPoint<Team>::keep_evaluated_powers(s_.team);
  }

  POWERNET_PHASE bool all_met_nearly() const {
    const Team team = s_.team;
    Value most_missed = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value se = Math::log1p(team.get(Own::sinr, n)) * s_.task.se_per_nat;
      most_missed = Math::max(team.get(Target::se, n) - se, most_missed);
    });
    return team.max(most_missed) <= allowed_se;
  }

  /// Small targets may be out of reach, and yet be met to 0.001 b/s/Hz. So it aims at the least
  /// that still counts.
  POWERNET_PHASE void lower_targets() const {
    const Team team = s_.team;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value for_slack =
          Math::min(team.get(Target::se, n), Math::splat(Real(1.5))) * Real(target_slack);
      const Value nats = (Math::splat(allowed_se) - for_slack) / s_.task.se_per_nat;
      const Value before = team.get(Target::sinr, n);
      const Value sinr = Math::max(Math::divide(before - nats, nats + Real(1)), Rule::zero());
      team.set(Target::counts, n, Math::where_positive(sinr, team.get(Target::counts, n), sinr));
      team.set(Target::sinr, n, sinr);
      team.set(Target::log_sinr, n, Math::where_positive(sinr, Math::log(sinr + Rule::tiny), sinr));
    });
  }

  POWERNET_INLINE Move<Team> finish(Scalar value) {
    now_.feasible = all_met_nearly();
    now_.objective = value;
    if (stage_ != searching && now_.feasible)
      now_.gap = kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.gap(value); });
    return {};
  }

  const Setup s_;
  OneOf<Perron<Setup, NearestToTargets>, Fairness<Setup, NearestToTargets>> search_;
  OneOf<Kinds<Setup>...> kind_;
  Stage stage_ = starting;
  int init_ = 0, before_search_ = 0;  // the iterations spent by then
  bool kept_ = false;
  Outcome<Team> now_{0, Real(NAN), 0, false};
};

}  // namespace powernet::detail
