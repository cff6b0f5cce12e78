// Scaling that cannot lose. One factor above 1 on all the powers of a pilot raises that pilot's
// SINRs and touches no other. The same holds for all data powers together.
#pragma once

#include "algorithm/arrays.hpp"
#include "algorithm/rules.hpp"

namespace powernet::detail {

/// The pilot powers of tile n in `pilots`, scaled until the largest on each pilot is at its limit.
template <class Team>
POWERNET_INLINE typename Team::Value scaled_up_pilots(const Team& team, Shared pilots, int n) {
  using Math = typename Team::Math;
  const auto q = team.get(pilots, n);
  auto most = Math::max(q, Math::splat(Rules<Math>::tiny));
  team.each_other_cell(Direction::incoming, n, [&](auto, int other) POWERNET_LAMBDA {
    most = Math::max(most, team.get(pilots, other));
  });
  return q / most;
}

/// Save the current powers, scaled up.
template <class Team>
POWERNET_PHASE void save_scaled_up(const Team& team, bool pilots_held) {
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  const auto real = [&](int n, auto power) POWERNET_LAMBDA {
    return Math::where_positive(team.get(Own::limit_mw, n), power, Rule::zero());
  };
  auto highest = Math::splat(Rule::tiny);
  team.each_tile([&](int n) POWERNET_LAMBDA {
    highest = Math::max(highest, real(n, team.get(Shared::data, n)));
  });
  const auto most = team.max(highest);
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto q =
        pilots_held ? team.get(Shared::pilot, n) : scaled_up_pilots(team, Shared::pilot, n);
    team.set(Own::saved_pilot, n, real(n, q));
    team.set(Own::saved_data, n, real(n, team.get(Shared::data, n)) / most);
  });
  team.sync();
}

}  // namespace powernet::detail
