// Momentum between whole steps. Unlike the sweep's own, it stays stable as its factor nears 1,
// which is what crosses the nearly flat stretches of the fair objectives.
#pragma once

#include "algorithm/arrays.hpp"
#include "algorithm/rules.hpp"

namespace powernet::detail {

/// Push the saved powers on, away from where they were at the last call. A `factor` of zero only
/// remembers them.
template <class Team, class Real>
POWERNET_INLINE void push_saved(const Team& team, Real factor) {
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto push = [&](Own saved, Own trailing) POWERNET_LAMBDA {
      const auto power = team.get(saved, n);
      if (factor > 0)
        team.set(saved, n,
                 Rules<typename Team::Math>::with_momentum(power, team.get(trailing, n), factor));
      team.set(trailing, n, power);
    };
    push(Own::saved_pilot, Own::trailing_pilot);
    push(Own::saved_data, Own::trailing_data);
  });
}

}  // namespace powernet::detail
