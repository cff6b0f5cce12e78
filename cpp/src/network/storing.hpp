// From a team's workspace to the caller's results.
#pragma once

#include "common/arrays.hpp"
#include "common/move.hpp"
#include "network/place.hpp"

namespace powernet::detail {

/// With the caller's weights.
template <class Team>
POWERNET_INLINE auto reported(const Place<Team>& place, const Loaded<Team>& loaded,
                              const Outcome<Team>& outcome) {
  return place.task.logarithmic ? outcome.objective : outcome.objective * loaded.weight_scale;
}

template <class Team, class Real>
POWERNET_INLINE void store_users(const Place<Team>& place, Own array, Real* batch) {
  if (!batch) return;
  Real* out = batch + place.index * place.cells * place.users;
  if (!place.seating.pilots) return place.team.copy_out(array, out);
  place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
    out[cell * place.users + user] = place.team.element(array, slot);
  });
}

/// Write the results at the powers last evaluated.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void store(const Place<Team>& place, const Loaded<Team>& loaded,
                          const Outcome<Team>& outcome) {
  using Math = typename Team::Math;
  const Team team = place.team;
  const Task<Real>& task = place.task;
  const Results<Real>& results = task.results;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto limit_mw = team.get(Own::limit_mw, n);
    team.set(Own::scratch, n, team.get(Shared::pilot, n) * limit_mw);
    team.set(Own::more_scratch, n, team.get(Shared::data, n) * limit_mw);
  });
  team.sync();
  if (task.pilots_held) {
    // Held pilots come back to the bit, not through a division and a product.
    place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      const Real held_mw = place.read(task.problem.pilot_mw, cell, user);
      const Real limit_mw = team.element(Own::limit_mw, slot);
      team.element(Own::scratch, slot) = held_mw < limit_mw ? held_mw : limit_mw;
    });
  }
  store_users(place, Own::scratch, results.pilot_mw);
  store_users(place, Own::more_scratch, results.data_mw);
  team.sync();

  auto total = Math::splat(0);
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto se = Math::log1p(team.get(Own::sinr, n)) * task.se_per_nat;
    total = total + se;
    team.set(Own::scratch, n, se);
  });
  const Real sum_se = team.sum(total);
  team.sync();
  store_users(place, Own::scratch, results.se);
  store_users(place, Own::sinr, results.sinr);
  if (team.is_leader()) {
    const std::int64_t index = place.index;
    if (results.sum_se) results.sum_se[index] = sum_se;
    if (results.iterations) results.iterations[index] = outcome.iterations;
    if (results.converged) results.converged[index] = outcome.converged;
    if (results.objective)
      results.objective[index] = task.weighted ? reported(place, loaded, outcome) : sum_se;
    if (results.gap) results.gap[index] = outcome.gap;
    if (results.feasible) results.feasible[index] = true;
  }
  team.sync();
}

/// For the iterations from `begin` to `end`.
template <class Team>
POWERNET_INLINE void store_trace(const Place<Team>& place, const Loaded<Team>& loaded,
                                 const Outcome<Team>& outcome, int begin, int end) {
  const auto& results = place.task.results;
  if (!place.team.is_leader()) return;
  POWERNET_NO_UNROLL
  for (int i = begin; i < end && i < results.trace_length; ++i)
    results.trace[place.index * results.trace_length + i] = reported(place, loaded, outcome);
}

}  // namespace powernet::detail
