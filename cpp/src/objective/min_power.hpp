// The least mean power that meets the minimum rates, by ascent on their multipliers. Those also
// give a lower bound, which docs/objectives.md derives. targets.hpp describes the interface.
#pragma once

#include "objective/targets.hpp"

namespace powernet::detail {

template <class Setup>
class MinPower {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);
  static constexpr Own lambda = Fair::share;

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) { return task.minimises; }

  static POWERNET_INLINE Scalar value(const Setup& s) { return power_sent_mw(s); }

  /// Each user starts as if alone, unless the caller has chosen a start. Its multiplier is at least
  /// what it spends.
  POWERNET_PHASE bool begin(const Setup& s, Init init) {
    const Team team = s.team;
    const Real pilot_share = s.task.pilot_share, data_share = 1 - pilot_share;
    const bool held = s.task.pilots_held;
    Value highest_mw = Math::splat(Rule::tiny);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      highest_mw = Math::max(team.get(Own::limit_mw, n), highest_mw);
    });
    const Scalar price = price_ = 1 / team.max(highest_mw);
    charge_for_power(team, price);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value counts = team.get(Target::counts, n);
      const Value needed =
          Math::divide(team.get(Target::sinr, n), s.link.most_sinr_per_power(team, n) + Rule::tiny);
      const Value pilot_snr = team.own_snr(n) * s.link.pilot_leverage();
      const Value balanced =
          Math::sqrt(Math::divide(needed, pilot_snr + Rule::tiny) * (pilot_share / data_share));
      Value p = Math::min(needed + balanced, Rule::one());
      Value q = Math::min(balanced * (data_share / pilot_share), Rule::one());
      if (init != Init::automatic) {
        p = Math::max(team.get(Own::saved_data, n), p);
        q = Math::max(team.get(Own::saved_pilot, n), q);
      }
      p = Math::where_positive(counts, p, Rule::zero());
      if (!held) team.set(Own::saved_pilot, n, Math::where_positive(counts, q, Rule::zero()));
      team.set(Own::saved_data, n, p);
      team.set(lambda, n, p * team.get(Own::power_price, n) * data_share);
    });
    return true;
  }

  POWERNET_PHASE bool judge(const Setup& s, Scalar value, Scalar least, bool last) {
    const Team team = s.team;
    const Task<Real>& task = s.task;
    Value multipliers = Rule::zero(), shortfall = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      multipliers = multipliers + team.get(lambda, n);
      shortfall = shortfall - team.get(lambda, n) * team.get(Target::lead, n);
    });
    const Scalar total = team.sum(multipliers), spent = value * price_;
    const Scalar allowed = task.absolute_tol > task.relative_tol * value
                               ? task.absolute_tol
                               : task.relative_tol * value;
    // It aims above the targets by what costs a third of the allowed gap, and so comes to meet
    // them.
    margin_ = total > 0 ? allowed * price_ / (3 * total) : 0;
    margin_ = margin_ < highest_aim_ ? margin_ : highest_aim_;
    rise_ = common_rise(total, team.sum(shortfall) + total * margin_, spent);
    const bool met = least >= least_accepted_;
    if (!(met && task.stops) && !last) return false;
    if (least > Real(-1.99)) prove(s, spent);  // at -2, an SINR may have underflowed
    return met && task.stops && value - bound_mw_ <= allowed;
  }

  POWERNET_PHASE void set_drive(const Setup& s) {
    const Team team = s.team;
    const Scalar margin = margin_, rise = rise_;
    const Real rate = ++steps_ > 1000 ? Real(0.5) : 1;  // so long a run is mostly a cycle
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value lead = team.get(Target::lead, n) - margin;
      const Value next = team.get(lambda, n) * growth<Math>((lead * Real(-0.5) + rise) * rate);
      const Value kept =
          Math::min(Math::max(next, Math::splat(Rule::tiny * Real(1e7))), Math::splat(Real(1e8))) *
          team.get(Target::counts, n);
      team.set(lambda, n, kept);
      team.set(Own::drive, n, kept);
    });
  }

  /// A user at its limit cannot pass its target. So it aims below what the search reached, and
  /// accepts what is still within 0.001 b/s/Hz.
  POWERNET_INLINE void aim_within(Scalar least) {
    least_accepted_ = Real(-1.3 * target_slack);
    highest_aim_ = (2 * (least < 0 ? least : 0) + least_accepted_) / 3;
  }

  static POWERNET_INLINE bool is_hopeful() { return false; }

  POWERNET_INLINE Scalar gap(Scalar value) const {
    const Scalar proven = (value > bound_mw_ ? value - bound_mw_ : 0) + rounding_mw_;
    return proven < value ? proven : value;
  }

 private:
  /// The Lagrangian, with each ln SINR replaced by its tangent plane, has a minimum in closed form.
  POWERNET_PHASE void prove(const Setup& s, Scalar spent) {
    const Team team = s.team;
    set_prices_from(s, lambda);
    const Value log_leverage = Math::log(Math::splat(s.link.pilot_leverage()));
    Value saving = Rule::zero(), magnitude = Rule::zero();
    s.link.each_cost(team, [&](int n, const auto& costs) POWERNET_LAMBDA {
      const Value weight = team.get(lambda, n), counts = team.get(Target::counts, n);
      const auto add = [&](Shared array, Value cost, Real share, Value log_floor) POWERNET_LAMBDA {
        const Value tiny = Math::splat(Rule::tiny), power = team.get(array, n);
        const Value price = team.get(Own::power_price, n) * share, paid = power * cost;
        const Value slope = weight - paid;
        const Value best =
            Math::max(Math::min(Math::divide(slope, price + tiny), Rule::one()), tiny);
        // Below the floor, leaving out the power's price keeps it a bound.
        const Value level = Math::max(Math::log(best), Math::min(log_floor, Rule::zero()));
        const Value moved = level - Math::log(Math::max(power, tiny));
        saving = saving + Math::where_positive(counts, price * (power - best) + slope * moved,
                                               price * power);
        magnitude =
            magnitude + Math::where_positive(counts,
                                             (weight + Math::max(paid, Rule::zero() - paid)) *
                                                     Math::max(moved, Rule::zero() - moved) +
                                                 weight,
                                             Rule::zero());
      };
      const Value floor = team.get(Target::log_sinr, n) -
                          Math::log(s.link.most_sinr_per_power(team, n) + Rule::tiny);
      add(Shared::data, costs.data, 1 - s.task.pilot_share, floor);
      if (!s.task.pilots_held)
        add(Shared::pilot, costs.pilot, s.task.pilot_share, floor - log_leverage);
      const Value goal = team.get(Target::log_sinr, n);
      saving = saving + weight * ((note_sinr(s, team, n) - goal) * counts);
      // Logarithms round by their size.
      magnitude = magnitude + weight * Math::max(goal, Rule::zero() - goal) * Real(0.5);
    });
    const Scalar bound_mw = (spent - team.sum(saving) - s.link.unspent(team)) / price_;
    const Scalar rounding = (team.sum(magnitude) + spent) * rounding_unit(s.task) / price_;
    if (bound_mw > bound_mw_) bound_mw_ = bound_mw, rounding_mw_ = rounding;
  }

  Scalar price_ = 0;  // of a mW. It keeps the multipliers near the powers' fractions
  Scalar margin_ = 0, rise_ = 0;
  Scalar highest_aim_ = Real(target_slack), least_accepted_ = 0;  // leads
  Scalar bound_mw_ = 0, rounding_mw_ = 0;
  int steps_ = 0;
};

}  // namespace powernet::detail
