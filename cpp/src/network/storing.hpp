// From a team's workspace to the caller's results.
#pragma once

#include <cmath>

#include "common/arrays.hpp"
#include "common/move.hpp"
#include "network/place.hpp"

namespace powernet::detail {

/// With the caller's weights.
template <class Real, class Team>
POWERNET_INLINE auto reported(const Task<Real>& task, const Loaded<Team>& loaded,
                              const Outcome<Team>& outcome) {
  return task.logarithmic ? outcome.objective : outcome.objective * loaded.weight_scale;
}

template <class Places, class Real>
POWERNET_INLINE void store_users(const Places& places, Own array, Real* batch) {
  if (!batch || (!places.task.problem.pilots.data && places.copy_out(array, batch))) return;
  places.each([&](const auto& place) POWERNET_LAMBDA {
    Real* out = batch + place.index * place.cells * place.users;
    place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      out[cell * place.users + user] = place.team.element(array, slot);
    });
  });
}

/// Write the results at the powers last evaluated, for each of `places`.
template <class Places, class Team, class Real = typename Team::Real>
POWERNET_PHASE void store(const Places& places, const Loaded<Team>& loaded,
                          const Outcome<Team>& outcome) {
  using Math = typename Team::Math;
  const Team team = places.team;
  const Task<Real>& task = places.task;
  const Results<Real>& results = task.results;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto limit_mw = team.get(Own::limit_mw, n);
    team.set(Own::scratch, n, team.get(Shared::pilot, n) * limit_mw);
    team.set(Own::more_scratch, n, team.get(Shared::data, n) * limit_mw);
  });
  team.sync();
  if (task.pilots_held) {
    // Held pilots come back to the bit, not through a division and a product.
    places.each([&](const auto& place) POWERNET_LAMBDA {
      place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
        const Real held_mw = place.read(task.problem.pilot_mw, cell, user);
        const Real limit_mw = place.team.element(Own::limit_mw, slot);
        place.team.element(Own::scratch, slot) =
            held_mw < limit_mw || (task.model != Model::uplink && limit_mw > 0) ? held_mw
                                                                                : limit_mw;
      });
    });
  }
  store_users(places, Own::scratch, results.pilot_mw);
  store_users(places, Own::more_scratch, results.data_mw);
  team.sync();

  team.each_tile([&](int n) POWERNET_LAMBDA {
    team.set(Own::scratch, n, Math::log1p(team.get(Own::sinr, n)) * task.se_per_nat);
    team.set(Own::more_scratch, n, team.get(Own::sinr, n));
  });
  const auto sum_se = team.total(Own::scratch);
  const auto objective =
      task.weighted || task.charges_power ? reported(task, loaded, outcome) : sum_se;
  team.sync();
  store_users(places, Own::scratch, results.se);
  store_users(places, Own::more_scratch, results.sinr);
  places.each([&](const auto& place) POWERNET_LAMBDA {
    if (!place.team.is_leader()) return;
    const auto put = [&](auto* batch, auto value) POWERNET_LAMBDA {
      if (batch) batch[place.index] = place.team.own(value);
    };
    put(results.sum_se, sum_se);
    put(results.iterations, outcome.iterations);
    put(results.converged, outcome.converged);
    put(results.objective, objective);
    put(results.gap, outcome.gap);
    if (results.gap && !task.provable) results.gap[place.index] = Real(NAN);
    if (results.feasible) results.feasible[place.index] = outcome.feasible;
  });
  team.sync();
}

/// The results of a network with bad input, where the caller wants no error.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void store_failure(const Place<Team>& place) {
  const Results<Real>& results = place.task.results;
  const auto put = [](auto* batch, std::int64_t index, auto value) POWERNET_LAMBDA {
    if (batch) batch[index] = value;
  };
  const Real none = Real(NAN);
  place.team.each_user(place.cells, place.users, [&](int cell, int user) POWERNET_LAMBDA {
    const std::int64_t index = (place.index * place.cells + cell) * place.users + user;
    put(results.pilot_mw, index, none);
    put(results.data_mw, index, none);
    put(results.se, index, none);
    put(results.sinr, index, none);
  });
  if (!place.team.is_leader()) return;
  put(results.sum_se, place.index, none);
  put(results.objective, place.index, none);
  put(results.gap, place.index, none);
  put(results.iterations, place.index, 0);
  put(results.converged, place.index, false);
  put(results.feasible, place.index, false);
  POWERNET_NO_UNROLL
  for (int i = 0; results.trace && i < results.trace_length; ++i)
    results.trace[place.index * results.trace_length + i] = none;
}

/// For the iterations from `begin` to `end`.
template <class Team>
POWERNET_INLINE void store_trace(const Place<Team>& place, const Loaded<Team>& loaded,
                                 const Outcome<Team>& outcome, int begin, int end) {
  const auto& results = place.task.results;
  if (!place.team.is_leader()) return;
  POWERNET_NO_UNROLL
  for (int i = begin; i < end && i < results.trace_length; ++i)
    results.trace[place.index * results.trace_length + i] = reported(place.task, loaded, outcome);
}

}  // namespace powernet::detail
