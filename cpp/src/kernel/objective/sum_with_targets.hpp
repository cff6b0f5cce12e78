// The weighted sum SE with minimum rates, by any measure of sum.hpp's. A user's lambda is its slope
// in the sum, weight times SINR / (1 + SINR), plus a multiplier while its target binds, and less
// while a cap does. The optimum is local. It is a kind of targets.hpp's.
#pragma once

#include "kernel/objective/caps.hpp"
#include "kernel/objective/sum.hpp"
#include "kernel/objective/targets.hpp"

namespace powernet::detail {

template <class Team, class Measure = PlainSum>
class SumWithTargets {
  POWERNET_TYPES_OF(Team);
  using Cap = Caps<Team>;
  static constexpr Own lambda = objective_array<0>, slope = objective_array<2>;
  static constexpr Own multiplier = objective_array<3>, last_sinr = objective_array<4>;
  static constexpr Own haste = objective_array<5>, last_surplus = objective_array<6>;

 public:
  POWERNET_INLINE explicit SumWithTargets(const Run<Team>& run) : run_(run) {}

  POWERNET_PHASE Real value() {
    const Team team = run_.team();
    const auto nats = [&](int n) INLINED {
      return Math::log1p(counted_sinr(team, n)) * team.get(Own::weight, n);
    };
    sum_se_ = sum_over(team, nats) * run_.task().se_per_nat;
    return Measure::value(run_, sum_se_);
  }

  POWERNET_PHASE bool begin() {
    const Team team = run_.team();
    steps_ = 0;
    team.each_tile([&](int n) INLINED {
      team.set(lambda, n, slope_now(team, n));
      team.set(slope, n, team.get(lambda, n));
      team.set(last_sinr, n, team.get(Own::sinr, n));
      team.set(haste, n, Rule::one());
      team.set(last_surplus, n, Rule::zero());
    });
    if (run_.init == Init::warm) run_.link.propose_revived(lambda);
    return run_.init == Init::warm;
  }

  POWERNET_PHASE bool judge(Real value, Real least, bool) {
    const Team team = run_.team();
    const Task<Real>& task = run_.task();
    const bool frozen = steps_ > steps_until_frozen && !thaws_;
    Value slopes = Rule::zero(), multipliers = slopes, shortfall = slopes, slackness = slopes;
    Value climb = slopes, drift = slopes, traded = slopes;
    team.each_tile([&](int n) INLINED {
      const Value before = team.get(slope, n), fresh = slope_now(team, n),
                  now = frozen ? before : fresh;
      const Value old = team.get(lambda, n), surplus = team.get(target_surplus, n);
      const Value mu =
          Math::where_positive(old - before, Math::max(old - now, Rule::zero()), Rule::zero());
      const Value sinr = team.get(Own::sinr, n);
      traded = Math::max(
          Math::divide(Rule::absolute(sinr - team.get(last_sinr, n)), sinr + Real(1)), traded);
      team.set(slope, n, now);
      team.set(multiplier, n, mu);
      team.set(last_sinr, n, sinr);
      climb = Math::max(fresh - before * Real(climbing_factor), climb);
      drift = drift + Rule::absolute(fresh - before);
      slopes = slopes + now;
      multipliers = multipliers + mu;
      shortfall = shortfall - mu * surplus;
      slackness = slackness + mu * Rule::absolute(surplus);
      if (task.has_caps)
        slackness = slackness + Cap::slackness(Math::min(old, now), now, Cap::room(team, n));
    });
    const Real all_multipliers = team.sum(multipliers), all_slopes = team.sum(slopes);
    rise_ = common_rise(all_multipliers, team.sum(shortfall), all_slopes / 2);
    hopeful_ = steps_ < hopeful_steps && all_multipliers < hopeless_ratio * all_slopes;

    const Real change = Rule::size_of(value - before_);
    // Rounding hides whether so small a change grows. But in a flat valley, users still trade far
    // more nats than the sum gains.
    const bool hidden = change < value * (256 * Rule::epsilon) &&
                        team.max(traded) > Real(target_slack) + 10 * change;
    // A long run may gain as much again in as many steps, and one small step may be just a turn.
    pace_ = steps_ > steps_until_frozen ? pace_ + (change - pace_) / remembered_changes : change;
    const bool creeps = pace_ * Real(steps_) > value * most_left;
    const bool gathers_pace = hidden || creeps || is_growing<Rule>(change, last_change_, value);
    before_ = value, last_change_ = steps_ > 0 ? change : 0;
    const bool balanced =
        steps_ > 0 && least >= -Real(target_slack) &&
        team.sum(slackness) * task.se_per_nat <= most_slackness * sum_se_ + Real(1e-9);
    // A user may still be climbing from far below the noise, or frozen slopes be out of date.
    thaws_ = balanced && (team.max(climb) > 0 || team.sum(drift) > most_drift * all_slopes);
    return balanced && !thaws_ && has_settled(task, run_.loaded, value, change, gathers_pace);
  }

  POWERNET_PHASE void step() {
    const Team team = run_.team();
    const bool late = ++steps_ > steps_until_frozen, has_caps = run_.task().has_caps;
    const Real rise = rise_, rate = late ? late_rate : early_rate,
               ahead = late ? late_look_ahead : 0;
    const Real hurry = steps_ > steps_until_hastened ? 1 : 0;
    team.each_tile([&](int n) INLINED {
      const Value half = team.get(target_surplus, n) * Real(-0.5);
      const Value old = team.get(lambda, n);
      Value least = team.get(slope, n);
      if (has_caps)
        least = Math::min(least, Cap::followed(old, Cap::room(team, n), rate * cap_rate));
      const Value common = Math::divide(team.get(multiplier, n), old + Rule::tiny) * rise;
      const Value nats = (half + hastened(team, n) * hurry + common) * rate;
      const Value raised =
          old * Rule::growth(Rule::within(nats, Real(1.5))) * team.get(Own::has_target, n);
      const Value next = Math::max(least, Math::min(raised, Math::splat(Real(most_multiplier))));
      team.set(lambda, n, next);
      // For a user at full power, the step always looks further the same way.
      const Value further =
          Math::where_positive(AnyLink<Team>::room_to_limits(team, n), half * ahead, half);
      team.set(Own::drive, n, Math::max(least, next * Rule::growth(further)));
    });
    run_.link.step(Measure::price_per_mw(run_.task(), before_), false);
  }

  POWERNET_INLINE bool is_hopeful() const { return hopeful_; }
  static POWERNET_INLINE void aim_within(Real) {}
  static POWERNET_INLINE Real gap(Real) { return Real(NAN); }

 private:
  // These were tuned on the networks of tests/hard.py. A long run is mostly a cycle. So the slopes
  // are then frozen, which leaves a convex problem under maximum ratio, and the steps are damped.
  static constexpr int steps_until_hastened = 40, steps_until_frozen = 150;
  static constexpr int hopeful_steps = 200;  // most cycles end soon after the damping begins
  static constexpr Real early_rate = Real(1.4), late_rate = Real(0.5), late_look_ahead = Real(0.3);
  static constexpr Real cap_rate = Real(0.5);         // of the rate, as for a target
  static constexpr Real hopeless_ratio = 100;         // of the multipliers to the slopes
  static constexpr Real most_slackness = Real(1e-3);  // of the value, for targets that are passed
  static constexpr Real most_drift = Real(0.02);      // of the slopes, in a step
  static constexpr Real most_left = Real(0.003), remembered_changes = 10;

  /// A user's SINR may answer its multiplier only weakly, as at full power. So its steps grow for
  /// as long as its surplus keeps its sign. Gives what that adds to this one.
  static POWERNET_INLINE Value hastened(const Team& team, int n) {
    constexpr Real growth = Real(1.1), decay = Real(0.8), most_haste = 30, most_nats = Real(0.05);
    const Value surplus = team.get(target_surplus, n), before = team.get(haste, n);
    const Value binds = Math::max(team.get(multiplier, n), Rule::zero() - surplus);
    const Value now = Math::where_positive(Math::min(surplus * team.get(last_surplus, n), binds),
                                           Math::min(before * growth, Math::splat(most_haste)),
                                           Math::max(before * decay, Rule::one()));
    team.set(haste, n, now);
    team.set(last_surplus, n, surplus);
    return Rule::within(surplus * (Rule::one() - now) * Real(0.5), most_nats);
  }

  POWERNET_INLINE Value counted_sinr(const Team& team, int n) const {
    return run_.task().has_caps ? Cap::counted_sinr(team, n) : team.get(Own::sinr, n);
  }

  /// Whoever has a target keeps a little, from which a multiplier can grow.
  POWERNET_INLINE Value slope_now(const Team& team, int n) const {
    const Value sinr = counted_sinr(team, n);
    return Math::max(team.get(Own::weight, n) * Math::divide(sinr, sinr + Real(1)),
                     team.get(Own::has_target, n) * Real(1e-10));
  }

  const Run<Team>& run_;
  Real sum_se_ = 0, before_ = 0, last_change_ = 0, pace_ = 0, rise_ = 0;
  int steps_ = 0;
  bool hopeful_ = true, thaws_ = false;
};

}  // namespace powernet::detail
