// The least mean power that meets the minimum rates, by ascent on their multipliers. Those also
// give a lower bound, which docs/internals/solvers.md derives. It is a kind of targets.hpp's.
#pragma once

#include "kernel/objective/targets.hpp"

namespace powernet::detail {

template <class Team>
class MinPower {
  POWERNET_TYPES_OF(Team);
  static constexpr Own lambda = Own::drive;

 public:
  POWERNET_INLINE explicit MinPower(const Run<Team>& run) : run_(run) {}

  POWERNET_INLINE Real value() const { return run_.link.sent_mw(); }

  /// Each user starts as if alone, or from the caller's start where that is higher. Its multiplier
  /// is what it spends on data, which it cannot be below.
  POWERNET_PHASE bool begin() {
    const Team team = run_.team();
    const Real price = price_per_mw_ = 1 / max_over(team, Own::limit_mw, Rule::tiny);
    run_.link.propose_as_if_alone(run_.init != Init::automatic, lambda);
    fill(team, lambda, [&](int n) INLINED { return team.get(lambda, n) * price; });
    return true;
  }

  POWERNET_PHASE bool judge(Real value_mw, Real least, bool last) {
    const Team team = run_.team();
    const Task<Real>& task = run_.task();
    const Real shortfall = -sum_over(
        team, [&](int n) INLINED { return team.get(lambda, n) * team.get(target_surplus, n); });
    const Real total = sum_over(team, lambda), spent = value_mw * price_per_mw_;
    const Real relative_mw = task.relative_tol * value_mw;
    const Real allowed_mw = task.absolute_tol > relative_mw ? task.absolute_tol : relative_mw;
    // It aims above the targets by what costs a third of the allowed gap, and so comes to meet
    // them.
    aim_ = total > 0 ? allowed_mw * price_per_mw_ / (3 * total) : 0;
    aim_ = aim_ < highest_aim_ ? aim_ : highest_aim_;
    rise_ = common_rise(total, shortfall + total * aim_, spent);
    const bool may_stop = least >= least_accepted_ && task.stops && !holds_weights_;
    if ((may_stop || last) && least > Real(-1.99)) prove(spent);  // at -2, an SINR has underflowed
    return may_stop && value_mw - bound_mw_ <= allowed_mw;
  }

  POWERNET_PHASE void step() {
    const Team team = run_.team();
    const Real aim = aim_, rise = rise_, rate = ++steps_ > steps_until_damped ? Real(0.5) : 1;
    const Value least = Math::splat(Rule::tiny * Real(1e7)),
                most = Math::splat(Real(most_multiplier));
    team.each_tile([&](int n) INLINED {
      const Value behind = (team.get(target_surplus, n) - aim) * Real(-0.5);
      const Value next = team.get(lambda, n) * Rule::growth((behind + rise) * rate);
      team.set(lambda, n, Math::min(Math::max(next, least), most) * team.get(Own::has_target, n));
    });
    // Weights that cancel a user more as it gets stronger can make the steps circle. With them
    // held, the problem is convex, so they are renewed only now and then.
    holds_weights_ = run_.link.has_weights() && steps_ % steps_at_one_weighting;
    run_.link.with_weights(holds_weights_, [&]() INLINED { run_.link.step(price_per_mw_, false); });
  }

  static POWERNET_INLINE bool is_hopeful() { return false; }

  /// A user at its limit cannot pass its target. So it aims below what the search reached, and
  /// accepts what is still within 0.001 b/s/Hz.
  POWERNET_INLINE void aim_within(Real least) {
    least_accepted_ = Real(-1.3 * target_slack);
    highest_aim_ = (2 * (least < 0 ? least : 0) + least_accepted_) / 3;
  }

  POWERNET_INLINE Real gap(Real value_mw) const {
    const Real proven = (value_mw > bound_mw_ ? value_mw - bound_mw_ : 0) + rounding_mw_;
    return proven < value_mw ? proven : value_mw;
  }

 private:
  static constexpr int steps_at_one_weighting = 10;
  static constexpr int steps_until_damped = 1000;  // so long a run is mostly a cycle

  /// No powers that meet the targets cost less than the Lagrangian's minimum.
  POWERNET_PHASE void prove(Real spent) {
    const Team team = run_.team();
    Value passed = Rule::zero(), sizes = Rule::zero();
    team.each_tile([&](int n) INLINED {
      const Value weight = team.get(lambda, n), goal = team.get(Own::target_log_sinr, n);
      team.set(log_floor, n, goal - Math::log(team.get(Own::most_sinr_per_power, n) + Rule::tiny));
      passed = passed + weight * (log_sinr(team, n) - goal);
      sizes = sizes + weight * Rule::absolute(goal) * Real(0.5);  // logarithms round by their size
    });
    const Bound<Real> saving = run_.link.most_saving(lambda, log_floor, price_per_mw_);
    const Real bound_mw = (spent - saving.value - team.sum(passed)) / price_per_mw_;
    const Real magnitude = saving.magnitude + team.sum(sizes) + spent;
    if (bound_mw > bound_mw_)
      bound_mw_ = bound_mw, rounding_mw_ = magnitude * rounding_unit(run_.task()) / price_per_mw_;
  }

  const Run<Team>& run_;
  Real price_per_mw_ = 0;  // which keeps the multipliers near the powers' fractions of their limits
  Real aim_ = 0, highest_aim_ = Real(target_slack), least_accepted_ = 0;  // surpluses
  Real rise_ = 0, bound_mw_ = 0, rounding_mw_ = 0;
  int steps_ = 0;
  bool holds_weights_ = false;
};

}  // namespace powernet::detail
