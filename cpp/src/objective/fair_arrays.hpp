// The arrays that all fair objectives keep, and momentum between whole steps.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"

namespace powernet::detail {

struct Fair {
  static constexpr Own log_sinr = objective_array<0>;
  static constexpr Own share = objective_array<1>;  // lambda
  // Where momentum pushes away from.
  static constexpr Own trailing_pilot = objective_array<2>, trailing_data = objective_array<3>;
  static constexpr Own best_pilot = objective_array<4>, best_data = objective_array<5>;
};

template <class Team>
POWERNET_INLINE void copy_powers(const Team& team, Own pilot, Own data, Own to_pilot, Own to_data) {
  team.each_tile([&](int n) POWERNET_LAMBDA {
    team.set(to_pilot, n, team.get(pilot, n));
    team.set(to_data, n, team.get(data, n));
  });
}

/// Push the saved powers on, away from where they were at the last call. A `factor` of zero only
/// remembers them. Unlike a method's own momentum, this stays stable as the factor nears 1, which
/// is what crosses the nearly flat stretches of these objectives.
template <class Team>
POWERNET_INLINE void push_saved(const Team& team, typename Team::Scalar factor) {
  using Rule = Rules<typename Team::Math>;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto push = [&](Own saved, Own trailing) POWERNET_LAMBDA {
      const auto power = team.get(saved, n);
      team.where(factor > 0, [&]() POWERNET_LAMBDA {
        team.set(saved, n, Rule::with_momentum(power, team.get(trailing, n), factor));
      });
      team.set(trailing, n, power);
    };
    push(Own::saved_pilot, Fair::trailing_pilot);
    push(Own::saved_data, Fair::trailing_data);
  });
}

}  // namespace powernet::detail
