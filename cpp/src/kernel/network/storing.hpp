// From a team's workspace to the caller's results.
#pragma once

#include <cmath>

#include "kernel/common/move.hpp"
#include "kernel/network/network.hpp"

namespace powernet::detail {

/// The objective with the caller's weights in place of the scaled ones.
template <class Real, class Team>
POWERNET_INLINE auto reported(const Task<Real>& task, const Loaded<Team>& loaded,
                              typename Team::Scalar objective) {
  return task.logarithmic ? objective : objective * loaded.weight_scale;
}

template <class Networks, class Real>
POWERNET_INLINE void store_users(const Networks& networks, Own array, Real* batch) {
  if (!batch || (!networks.task.problem.pilots.data && networks.copy_out(array, batch))) return;
  networks.each([&](const auto& network) INLINED {
    Real* out = batch + network.index * network.cells * network.users;
    network.each_user([&](int cell, int user, int slot) INLINED {
      out[cell * network.users + user] = network.team.element(array, slot);
    });
  });
}

/// Write the results at the powers last evaluated, for each of `networks`.
template <class Networks, class Team, class Real = typename Team::Real>
POWERNET_PHASE void store(const Networks& networks, const Loaded<Team>& loaded,
                          const Outcome<Team>& outcome) {
  using Math = typename Team::Math;
  const Team team = networks.team;
  const Task<Real>& task = networks.task;
  const Results<Real>& results = task.results;
  team.each_tile([&](int n) INLINED {
    const auto limit_mw = team.get(Own::limit_mw, n);
    team.set(Own::scratch, n, team.get(Shared::pilot, n) * limit_mw);
    team.set(Own::more_scratch, n, team.get(Shared::data, n) * limit_mw);
  });
  team.sync();
  if (task.pilots_held) {
    // Held pilots come back to the bit, not through a division and a product.
    networks.each([&](const auto& network) INLINED {
      network.each_user([&](int cell, int user, int slot) INLINED {
        const Real held_mw = network.read(task.problem.pilot_mw, cell, user);
        const Real limit_mw = network.team.element(Own::limit_mw, slot);
        network.team.element(Own::scratch, slot) =
            held_mw < limit_mw || (task.linear && limit_mw > 0) ? held_mw : limit_mw;
      });
    });
  }
  store_users(networks, Own::scratch, results.pilot_mw);
  store_users(networks, Own::more_scratch, results.data_mw);
  team.sync();

  team.each_tile([&](int n) INLINED {
    team.set(Own::scratch, n, Math::log1p(team.get(Own::sinr, n)) * task.se_per_nat);
    team.set(Own::more_scratch, n, team.get(Own::sinr, n));
  });
  const auto sum_se = team.total(Own::scratch);
  const auto objective = task.reports_sum_se ? sum_se : reported(task, loaded, outcome.objective);
  team.sync();
  store_users(networks, Own::scratch, results.se);
  store_users(networks, Own::more_scratch, results.sinr);
  networks.each([&](const auto& network) INLINED {
    if (!network.team.is_leader()) return;
    const auto put = [&](auto* batch, auto value) INLINED {
      if (batch) batch[network.index] = network.team.own(value);
    };
    put(results.sum_se, sum_se);
    put(results.iterations, outcome.iterations);
    put(results.converged, outcome.converged);
    put(results.objective, objective);
    put(results.gap, outcome.gap);
    if (results.gap && !task.provable) results.gap[network.index] = Real(NAN);
    if (results.feasible) results.feasible[network.index] = outcome.feasible;
  });
  team.sync();
}

/// The results of a network with bad input, where the caller wants no error.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void store_failure(const Network<Team>& network) {
  const Results<Real>& results = network.task.results;
  const auto put = [](auto* batch, std::int64_t index, auto value) INLINED {
    if (batch) batch[index] = value;
  };
  const Real none = Real(NAN);
  network.team.each_user(network.cells, network.users, [&](int cell, int user) INLINED {
    const std::int64_t index = (network.index * network.cells + cell) * network.users + user;
    put(results.pilot_mw, index, none);
    put(results.data_mw, index, none);
    put(results.se, index, none);
    put(results.sinr, index, none);
  });
  if (!network.team.is_leader()) return;
  put(results.sum_se, network.index, none);
  put(results.objective, network.index, none);
  put(results.gap, network.index, none);
  put(results.iterations, network.index, 0);
  put(results.converged, network.index, false);
  put(results.feasible, network.index, false);
  POWERNET_NO_UNROLL
  for (int i = 0; results.trace && i < results.trace_length; ++i)
    results.trace[network.index * results.trace_length + i] = none;
}

/// Write `objective` to the trace for the iterations from `begin` to `end`, if the network is
/// `good`.
template <class Team>
POWERNET_INLINE void store_trace(const Network<Team>& network, const Loaded<Team>& loaded,
                                 typename Team::Mask good, typename Team::Real objective, int begin,
                                 int end) {
  const auto& results = network.task.results;
  if (network.team.own(good) && begin >= 0 && network.team.is_leader()) {
    POWERNET_NO_UNROLL
    for (int i = begin; i < end && i < results.trace_length; ++i)
      results.trace[network.index * results.trace_length + i] =
          reported(network.task, loaded, objective);
  }
  network.team.sync();  // or nvcc tests at each shuffle whether the warp has come together again
}

}  // namespace powernet::detail
