// The weighted sum SE with minimum rates. A user's lambda is its share of the sum, plus a
// multiplier while its target binds. The optimum is local. targets.hpp describes the interface.
#pragma once

#include "objective/revival.hpp"
#include "objective/targets.hpp"

namespace powernet::detail {

template <class Setup>
class SumWithTargets {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);
  static constexpr Own lambda = Fair::share, share = Fair::trailing_pilot;
  static constexpr Own multiplier = Fair::trailing_data, last_sinr = objective_array<6>;

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) { return !task.minimises; }

  static POWERNET_PHASE Scalar value(const Setup& s) {
    const Team team = s.team;
    Value nats = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      nats = Math::fma(Math::log1p(team.get(Own::sinr, n)), team.get(Own::weight, n), nats);
    });
    return team.sum(nats) * s.task.se_per_nat;
  }

  POWERNET_PHASE bool begin(const Setup& s, Init init) {
    const Team team = s.team;
    steps_ = 0;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(lambda, n, share_now(team, n));
      team.set(share, n, team.get(lambda, n));
      team.set(last_sinr, n, team.get(Own::sinr, n));
    });
    if (init != Init::warm) return false;
    set_prices_from(s, lambda);
    save_revived(s);
    return true;
  }

  POWERNET_PHASE bool judge(const Setup& s, Scalar value, Scalar least, bool) {
    const Team team = s.team;
    const bool frozen = steps_ > steps_until_frozen && !thaws_;
    Value shares = Rule::zero(), multipliers = shares, shortfall = shares, slackness = shares;
    Value climb = shares, drift = shares, traded = shares;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value before = team.get(share, n), fresh = share_now(team, n);
      const Value now = frozen ? before : fresh;
      const Value old = team.get(lambda, n), lead = team.get(Target::lead, n);
      const Value mu =
          Math::where_positive(old - before, Math::max(old - now, Rule::zero()), Rule::zero());
      team.set(share, n, now);
      team.set(multiplier, n, mu);
      climb = Math::max(fresh - before * Real(1.5), climb);
      drift = drift + Math::max(fresh - before, before - fresh);
      const Value sinr = team.get(Own::sinr, n), moved = sinr - team.get(last_sinr, n);
      team.set(last_sinr, n, sinr);
      traded =
          Math::max(Math::divide(Math::max(moved, Rule::zero() - moved), sinr + Real(1)), traded);
      shares = shares + now;
      multipliers = multipliers + mu;
      shortfall = shortfall - mu * lead;
      slackness = slackness + mu * Math::max(lead, Rule::zero() - lead);
    });
    const Scalar all_multipliers = team.sum(multipliers), all_shares = team.sum(shares);
    rise_ = common_rise(all_multipliers, team.sum(shortfall), all_shares / 2);
    // Multipliers grow without end where the targets are out of reach.
    hopeful_ = steps_ < steps_until_frozen && all_multipliers < 100 * all_shares;
    const Scalar change = Rule::size_of(value - before_);
    before_ = value;
    const Task<Real>& task = s.task;
    // Rounding hides whether so small a change grows. But in a flat valley, users still trade far
    // more nats than the sum gains.
    const bool hidden =
        change < value * (256 * Rule::epsilon) && team.max(traded) > Real(5e-4) + 10 * change;
    const bool growing =
        task.default_stop && (hidden || is_growing<Rule>(change, last_change_, value));
    last_change_ = steps_ > 0 ? change : 0;
    const bool settled = !growing && (change <= task.absolute_tol / s.loaded.weight_scale ||
                                      change <= task.relative_tol * value);
    const bool balanced = steps_ > 0 && least >= -Real(target_slack) &&
                          team.sum(slackness) * task.se_per_nat <= Real(1e-3) * value + Real(1e-9);
    // A user may still be climbing from far below the noise, or frozen shares be out of date.
    thaws_ = balanced && (team.max(climb) > 0 || team.sum(drift) > Real(0.02) * all_shares);
    return task.stops && balanced && settled && !thaws_;
  }

  POWERNET_PHASE void set_drive(const Setup& s) {
    const Team team = s.team;
    const Scalar rise = rise_;
    ++steps_;
    // A long run is mostly a cycle, which the rate and the look ahead of max-min damp.
    const bool late = steps_ > steps_until_frozen;
    const Real rate = late ? Real(0.5) : Real(1.4), ahead = late ? Real(0.3) : 0;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value half = team.get(Target::lead, n) * Real(-0.5);
      const Value old = team.get(lambda, n), least = team.get(share, n);
      const Value common = Math::divide(team.get(multiplier, n), old + Rule::tiny) * rise;
      const Value raised = old * growth<Math>(within<Math>((half + common) * rate, Real(1.5))) *
                           team.get(Target::counts, n);
      const Value next = Math::max(least, Math::min(raised, Math::splat(Real(1e8))));
      team.set(lambda, n, next);
      // A user at full power always looks further the same way.
      const Value below_full = Rule::one() - team.get(Shared::pilot, n) * team.get(Shared::data, n);
      team.set(Own::drive, n,
               Math::max(least, next * growth<Math>(
                                           Math::where_positive(below_full, half * ahead, half))));
    });
  }

  static POWERNET_INLINE void aim_within(Scalar) {}

  POWERNET_INLINE bool is_hopeful() const { return hopeful_; }

  static POWERNET_INLINE Scalar gap(Scalar) { return Real(NAN); }

 private:
  /// With fixed shares, what is left is a convex problem under maximum ratio.
  static constexpr int steps_until_frozen = 150;

  /// Whoever has a target keeps a little, from which a multiplier can grow.
  static POWERNET_INLINE Value share_now(const Team& team, int n) {
    const Value sinr = team.get(Own::sinr, n);
    return Math::max(team.get(Own::weight, n) * Math::divide(sinr, sinr + Real(1)),
                     team.get(Target::counts, n) * Real(1e-10));
  }

  Scalar before_ = 0, last_change_ = 0, rise_ = 0;
  int steps_ = 0;
  bool hopeful_ = true, thaws_ = false;
};

}  // namespace powernet::detail
