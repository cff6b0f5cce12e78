// Starting powers.
#pragma once

#include "kernel/common/tiles.hpp"

namespace powernet::detail {

/// Pilots and data powers that have been fetched become fractions of the limit.
template <class Team, class Real>
POWERNET_PHASE void settle_start(const Team team, const Task<Real>& task, Init init) {
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  const bool held = task.pilots_held;
  team.each_tile([&](int n) INLINED {
    const auto limit_mw = team.get(Own::limit_mw, n);
    const auto settled = [&](Own fetched, Own cold, Init how) INLINED {
      if (how == Init::full) return Rule::one();
      if (how == Init::automatic) return team.get(cold, n);
      if (how == Init::random) return team.get(fetched, n);
      const auto given = Math::min(team.get(fetched, n) / (limit_mw + Rule::tiny), Rule::one());
      return how == Init::warm ? Math::where_positive(given, given, team.get(cold, n)) : given;
    };
    const auto q = settled(Own::scratch, Own::saved_pilot, held ? Init::given : init);
    const auto p = settled(Own::more_scratch, Own::saved_data, init);
    // A step silences users without weight. A proof needs that at the start too.
    const auto counts = task.logarithmic ? team.get(Own::weight, n) : limit_mw;
    team.set(Own::saved_pilot, n, Math::where_positive(held ? limit_mw : counts, q, Rule::zero()));
    team.set(Own::saved_data, n, Math::where_positive(counts, p, Rule::zero()));
  });
}

/// The saved powers become the current ones. `then(n, q, p)` follows for each tile.
template <class Team, class Then>
POWERNET_INLINE void go_to_saved(const Team& team, Then then) {
  team.each_tile([&](int n) INLINED {
    const auto q = team.get(Own::saved_pilot, n), p = team.get(Own::saved_data, n);
    team.set(Shared::pilot, n, q);
    team.set(Shared::data, n, p);
    then(n, q, p);
  });
  team.sync();
}

/// Put a start in the saved powers. A warm one gives users without power their cold start.
/// `fetch(init)` brings the caller's or random pilot and data powers to the two scratch arrays.
template <class Team, class Real, class Cold, class Fetch>
POWERNET_INLINE void propose_start(const Team& team, const Task<Real>& task, Init init,
                                   Cold propose_cold, Fetch fetch) {
  const bool held = task.pilots_held;
  if (init == Init::automatic || init == Init::warm) propose_cold();
  if (held || (init != Init::automatic && init != Init::full)) fetch(init);
  if (held || init != Init::automatic) settle_start(team, task, init);
}

}  // namespace powernet::detail
