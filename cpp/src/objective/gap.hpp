// A proof of how far a lambda-weighted mean of ln SINR can still rise. It is concave in log power,
// so it lies below its tangent plane, and an optimum lies between known floors and the limits.
// docs/objectives.md derives this.
#pragma once

#include "objective/fair_arrays.hpp"

namespace powernet::detail {

template <class Scalar>
struct Headroom {
  Scalar nats;      // the most that the mean can rise
  Scalar rounding;  // the most that rounding can have taken from the mean plus that
};

/// At the evaluated powers, with lambda in Fair::share and summing to `total`. `log_floor(n)` is
/// the logarithm of a data power that an optimum does not go below, and the link says how much
/// lower a pilot may. This uses up the prices.
template <class Setup, class Team, class Scalar, class Floor>
POWERNET_INLINE Headroom<Scalar> headroom(const Setup& s, const Team& team, Scalar total,
                                          Floor log_floor) {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  set_prices_from(s, Fair::share);

  const Value log_leverage = Math::log(Math::splat(s.link.pilot_leverage()));
  Value rise = Rule::zero(), magnitude = Rule::zero();
  s.link.each_cost(team, [&](int n, const auto& costs) POWERNET_LAMBDA {
    const Value share = team.get(Fair::share, n), log_sinr = team.get(Fair::log_sinr, n);
    const auto add = [&](Value power, Value cost, Value floor) POWERNET_LAMBDA {
      const Value level = Math::log(Math::max(power, Math::splat(Rule::tiny)));
      const Value paid = Math::where_positive(share, power * cost, Rule::zero());
      const Value lowest = Math::min(floor, Rule::zero()), excess = paid - share;
      rise = rise + Math::max(excess * level, excess * (level - lowest));
      magnitude = magnitude - (share + paid) * (level + lowest);
    };
    const Value floor = log_floor(n);
    add(team.get(Shared::data, n), costs.data, floor);
    if (!s.task.pilots_held) add(team.get(Shared::pilot, n), costs.pilot, floor - log_leverage);
    magnitude = magnitude + share * Math::max(log_sinr, Rule::zero() - log_sinr);
  });

  const Real cells = Real(s.task.problem.cells), columns = Real(s.task.columns);
  // Near the type's largest SNR, prices and products of powers may have been flushed to zero.
  const Scalar loudness = s.loaded.largest_snr / s.task.largest_snr;
  const Scalar flushed = 16 * cells * columns * loudness * loudness;
  return {(team.sum(rise) + s.link.unspent(team)) / total + flushed,
          (team.sum(magnitude) / total + 32) * rounding_unit(s.task)};
}

}  // namespace powernet::detail
