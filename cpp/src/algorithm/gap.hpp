// A proof of how far a lambda-weighted mean of ln SINR can still rise. It is concave in log power,
// so it lies below its tangent plane, and an optimum lies between known floors and the limits.
// docs/model.md derives this.
#pragma once

#include "algorithm/network.hpp"
#include "algorithm/sweep.hpp"

namespace powernet::detail {

template <class Real>
struct Headroom {
  Real nats;      // the most that the mean can rise
  Real rounding;  // the most that rounding can have taken from the mean plus that
};

/// At the evaluated powers, with lambda in Own::share and summing to `total`. `log_floor(n)` is
/// the logarithm of a data power that an optimum does not go below; for pilots it is tau times
/// less. This uses up the prices.
template <class Team, class Real, class Floor>
POWERNET_INLINE Headroom<Real> headroom(const Team& team, const Task<Real>& task,
                                        const Network<Team>& network, const Sweep<Team>& sweep,
                                        Real total, Floor log_floor) {
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto link = sweep.link(team, n);
    const Value share = team.get(Own::share, n);
    sweep.set_price(team, n, link, Math::divide(share, link.disturbance), share);
  });

  const Value log_pilot_length = Math::log(Math::splat(task.pilot_length));
  Value rise = Rule::zero(), magnitude = Rule::zero();
  sweep.each_cost(team, [&](int n, const auto& costs) POWERNET_LAMBDA {
    const Value share = team.get(Own::share, n), log_sinr = team.get(Own::log_sinr, n);
    const auto add = [&](Value power, Value cost, Value floor) POWERNET_LAMBDA {
      const Value level = Math::log(Math::max(power, Math::splat(Rule::tiny)));
      const Value paid = Math::where_positive(share, power * cost, Rule::zero());
      const Value lowest = Math::min(floor, Rule::zero()), excess = paid - share;
      rise = rise + Math::max(excess * level, excess * (level - lowest));
      magnitude = magnitude - (share + paid) * (level + lowest);
    };
    const Value floor = log_floor(n);
    add(team.get(Shared::data, n), costs.data, floor);
    if (!task.problem.pilot_mw.present)
      add(team.get(Shared::pilot, n), costs.pilot, floor - log_pilot_length);
    magnitude = magnitude + share * Math::max(log_sinr, Rule::zero() - log_sinr);
  });

  // All sums are of positive terms, so each is off by at most a unit for every addition.
  const Real cells = Real(task.problem.cells), columns = Real(task.columns);
  const Real units = 3 * cells + 2 * columns + cells * columns / 4 + 32;
  // Near the type's largest SNR, prices and products of powers may have been flushed to zero.
  const Real loudness = network.largest_snr() / task.largest_snr;
  const Real flushed = 16 * cells * columns * loudness * loudness;
  return {team.sum(rise) / total + flushed,
          (team.sum(magnitude) / total + 32) * units * Rule::epsilon / 2};
}

}  // namespace powernet::detail
