// Starting powers.
#pragma once

#include "kernel/common/arrays.hpp"
#include "kernel/common/rules.hpp"
#include "kernel/common/task.hpp"

namespace powernet::detail {

/// Pilots and data powers that have been fetched become fractions of the limit.
template <class Team, class Real>
POWERNET_PHASE void settle_start(const Team& its_team, const Task<Real>& task, Init init) {
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  const Team team = its_team;
  const bool held = task.pilots_held;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto limit_mw = team.get(Own::limit_mw, n);
    const auto settled = [&](Own fetched, Own cold, Init how) POWERNET_LAMBDA {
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
