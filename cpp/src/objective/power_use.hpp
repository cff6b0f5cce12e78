// The power that users send, as a mean over the symbols of a coherence block.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"

namespace powernet::detail {

/// In mW, summed over the users. `power(array, n)` is a fraction of the limit.
template <class Setup, class Power>
POWERNET_INLINE auto power_sent_mw(const Setup& s, Power power) {
  using Math = typename Setup::Team::Math;
  const auto team = s.team;
  auto sum = Math::splat(0);
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto mean = power(Shared::pilot, n) * s.task.pilot_share +
                      power(Shared::data, n) * (1 - s.task.pilot_share);
    sum = Math::fma(mean, team.get(Own::limit_mw, n), sum);
  });
  return team.sum(sum);
}

/// At the evaluated powers.
template <class Setup>
POWERNET_PHASE auto power_sent_mw(const Setup& s) {
  return power_sent_mw(s,
                       [&](Shared array, int n) POWERNET_LAMBDA { return s.team.get(array, n); });
}

/// From now on, a step charges this much for each mW.
template <class Team>
POWERNET_INLINE void charge_for_power(const Team& team, typename Team::Scalar price) {
  team.each_tile([&](int n) POWERNET_LAMBDA {
    team.set(Own::power_price, n, team.get(Own::limit_mw, n) * price);
  });
}

}  // namespace powernet::detail
