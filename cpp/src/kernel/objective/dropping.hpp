// Giving up targets that cannot all be met. A user keeps its Own::target_se, by which the result is
// still judged, and is otherwise like one who never had a target.
#pragma once

#include "kernel/objective/least_level.hpp"

namespace powernet::detail {

/// Of the users for whom `which(n)` is positive.
template <class Team, class Which>
POWERNET_INLINE void drop_targets(const Team& team, Which which) {
  using Math = typename Team::Math;
  team.each_tile([&](int n) INLINED {
    const auto kept = Math::where_positive(which(n), Math::splat(0), team.get(Own::has_target, n));
    team.set(Own::has_target, n, kept);
    team.set(Own::target_sinr, n, team.get(Own::target_sinr, n) * kept);
    team.set(Own::target_log_sinr, n, team.get(Own::target_log_sinr, n) * kept);
  });
}

/// Those that their users would miss even alone.
template <class Team>
POWERNET_INLINE void drop_targets_out_of_reach(const Run<Team>& run) {
  out_of_line([run]() INLINED {
    using Real = typename Team::Real;
    const Team team = run.team();
    drop_targets(team, [&](int n) INLINED {
      const auto se = Team::Math::log1p(run.link.most_sinr_alone(n)) * run.task().se_per_nat;
      return team.get(Own::target_se, n) - se - Real(0.001);  // within that, a target counts as met
    });
  });
}

/// The `count` with the largest multipliers in the search for powers that meet them all: these hold
/// the others back most. It goes on from the evaluated powers, and gives its iterations.
template <class Team>
POWERNET_INLINE int drop_hardest_targets(const Run<Team>& run, int count, int most_iterations) {
  using Math = typename Team::Math;
  constexpr Own lambda = FairSearch<Team>::lambda;
  run.link.keep_as_best();
  run.link.propose_best();
  constexpr int enough = 16;  // more keep no more targets
  const int iterations = most_iterations < enough ? most_iterations : enough;
  raise_least_level(run, Purpose::multipliers, iterations);
  out_of_line([team = run.team(), count]() INLINED {
    POWERNET_NO_UNROLL
    for (int i = 0; i < count; ++i) {
      const auto pull = [&](int n)
                            INLINED { return team.get(lambda, n) * team.get(Own::has_target, n); };
      const auto most = Math::splat(max_over(team, pull));
      drop_targets(team, [&](int n) INLINED {
        return Math::where_positive(most - pull(n), Math::splat(0), Math::splat(1));
      });
    }
  });
  return iterations;
}

}  // namespace powernet::detail
