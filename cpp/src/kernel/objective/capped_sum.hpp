// The weighted sum of SE up to each user's cap, on any link. The optimum is local, and the steps
// are not monotone.
#pragma once

#include "kernel/objective/caps.hpp"
#include "kernel/objective/sum.hpp"

namespace powernet::detail {

template <class Team>
class CappedSum {
  POWERNET_TYPES_OF(Team);
  using Cap = Caps<Team>;
  static constexpr Own lambda = objective_array<0>, last_sinr = objective_array<1>;

 public:
  POWERNET_INLINE explicit CappedSum(Run<Team>& run) : run_(run) {}

  POWERNET_PHASE Outcome<Team> solve() {
    const Task<Real>& task = run_.task();
    const bool warm = run_.init == Init::warm;
    run_.propose_start(warm ? Init::given : run_.init);
    run_.link.evaluate();
    if (warm) {
      measure(true);
      warm_up(run_);
    }
    Real last_change = 0;
    for (bool afresh = true;; afresh = false, ++now_.iterations) {
      const Real before = value_;
      const bool is_steady = measure(afresh);
      const Real change = Rule::size_of(value_ - before);
      run_.trace(now_.iterations, now_.objective);
      const bool gathers_pace = !is_steady || is_growing<Rule>(change, last_change, value_);
      now_.converged = !afresh && has_settled(task, run_.loaded, value_, change, gathers_pace);
      last_change = afresh ? 0 : change;
      if (now_.converged || run_.must_end(now_.iterations, task.settings.max_iter)) break;
      run_.link.step(0, false);
    }
    if (value_ < now_.objective) {
      run_.link.propose_best();
      run_.link.evaluate();
    }
    return now_;
  }

 private:
  // These were tuned on the paper's networks and on those of tests/hard.py. Momentum adds little
  // here, and makes zero-forcing circle. A long run is mostly a cycle, so it is damped.
  static constexpr int steps_until_damped = 20;
  static constexpr Real early_rate = Real(0.5), late_rate = Real(0.1);
  static constexpr Real late_look_ahead = Real(0.5);  // shared among a user's powers
  static constexpr Real climbing_growth = Real(1.2);  // of an SINR in a step
  /// What holds off the stop: nats above a cap, since others may be waiting for that user to yield,
  /// and slackness as a fraction of the value. Where they last, the steps will not remove them.
  static constexpr Real early_excess = Real(1.5);
  static constexpr Real early_slackness = Real(0.015), lasting_slackness = Real(0.03);

  /// Take the value, keep the best, and set lambda. Says whether no user climbs, and those with
  /// caps are near where they belong.
  POWERNET_PHASE bool measure(bool afresh) {
    const Team team = run_.team();
    const Task<Real>& task = run_.task();
    const bool late = now_.iterations >= steps_until_damped;
    const Real rate = afresh ? 1 : late ? late_rate : early_rate, powers = task.pilots_held ? 1 : 2;
    const Real look_ahead = late ? late_look_ahead / powers : 0;
    const bool lasts = now_.iterations >= 2 * steps_until_damped;
    const Real most_excess = lasts ? Rule::largest : early_excess;
    const Real most_slackness = lasts ? lasting_slackness : early_slackness;
    Value nats = Rule::zero(), slackness = nats, climb = nats;
    team.each_tile([&](int n) INLINED {
      const Value sinr = Cap::counted_sinr(team, n), weight = team.get(Own::weight, n);
      const Value slope = weight * Math::divide(sinr, sinr + Real(1)), room = Cap::room(team, n);
      const Value next =
          Math::min(slope, Cap::followed(afresh ? slope : team.get(lambda, n), room, rate));
      nats = Math::fma(Math::log1p(sinr), weight, nats);
      slackness = slackness + Cap::slackness(next, slope, room);
      const Value excess = Math::where_positive(slope, Rule::zero() - room - most_excess, slope);
      climb = Math::max(Math::max(sinr - team.get(last_sinr, n) * climbing_growth, excess), climb);
      team.set(last_sinr, n, sinr);
      team.set(lambda, n, next);
      team.set(Own::drive, n, Math::min(slope, Cap::followed(next, room, look_ahead)));
    });
    value_ = team.sum(nats) * task.se_per_nat;
    if (value_ > now_.objective) now_.objective = value_, run_.link.keep_as_best();
    return !any_positive(team, climb) &&
           team.sum(slackness) * task.se_per_nat <= most_slackness * value_;
  }

  Run<Team>& run_;
  Real value_ = 0;
  Outcome<Team> now_{-1, Real(NAN), 0, false};
};

}  // namespace powernet::detail
