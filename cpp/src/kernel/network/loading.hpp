// From the caller's arrays to a team's workspace.
#pragma once

#include "kernel/common/random.hpp"
#include "kernel/network/checking.hpp"

namespace powernet::detail {

/// Whether there is nothing to check of a user, and one limit for all: the usual call.
template <class Real>
POWERNET_INLINE bool users_are_alike(const Task<Real>& task) {
  const Problem<Real>& problem = task.problem;
  const Real common_mw = problem.max_power_mw.constant;
  return !task.pilots_held && !problem.start_data_mw.present && !task.weighted &&
         !problem.pilots.data && !problem.max_power_mw.data && common_mw >= 0 &&
         common_mw - common_mw == 0;
}

/// A float32 solution's powers may have been rounded to just above a float64 limit.
template <class Team, class Real>
POWERNET_INLINE Real rounded_up(Real limit_mw) {
  constexpr Real largest = Rules<typename Team::Math>::largest;
  return limit_mw < largest / 2 ? limit_mw * (1 + Real(FLT_EPSILON)) : largest;
}

template <class Team, class Real = typename Team::Real>
POWERNET_INLINE void load_users(const Network<Team>& network, Checks<Team>& checks) {
  constexpr Real largest = Rules<typename Team::Math>::largest;
  const Task<Real>& task = network.task;
  const Problem<Real>& problem = task.problem;
  const Team team = network.team;
  const bool powers_given = task.pilots_held || problem.start_data_mw.present;
  if (users_are_alike(task)) {  // the general loop would add a tenth to the solve
    const Real common_mw = problem.max_power_mw.constant;
    return team.each_user(network.cells, network.users, [&](int cell, int user) INLINED {
      team.element(Own::limit_mw, team.slot(cell, user)) =
          network.gain(cell, cell, user) > 0 ? common_mw : 0;
    });
  }
  network.each_user([&](int cell, int user, int slot) INLINED {
    const bool active = network.gain(cell, cell, user) > 0;
    Real limit_mw = checks.value(problem.max_power_mw, cell, user, Fault::max_power);
    bool heard = active && limit_mw > 0;
    if (powers_given) {
      const Real most = heard && !task.evaluate_only ? rounded_up<Team>(limit_mw) : largest;
      // Limits may have dropped since a warm start's solution, which is clipped to them.
      const Real most_start = task.settings.init == Init::warm ? largest : most;
      if (task.pilots_held)
        heard &= checks.value(problem.pilot_mw, cell, user, Fault::fixed_pilot, most) > 0;
      const Real q =
          checks.value(problem.start_pilot_mw, cell, user, Fault::start_pilot, most_start);
      const Real p = checks.value(problem.start_data_mw, cell, user, Fault::start_data, most_start);
      if (task.evaluate_only) limit_mw = q > p ? q : p;
    }
    team.element(Own::limit_mw, slot) = active ? limit_mw : 0;
    if (!task.weighted) return;
    const Real weight = active ? checks.value(problem.weights, cell, user, Fault::weight) : 0;
    team.element(Own::weight, slot) = heard ? weight : 0;
  });
}

/// Only their ratios matter to the powers, and any other scale could overflow the prices.
template <class Team>
POWERNET_INLINE void scale_weights(const Team& team, Loaded<Team>& loaded) {
  using Math = typename Team::Math;
  const auto most = max_over(team, Own::weight);
  loaded.weight_scale = select(most > 0, most, 1);
  team.each_tile([&](int n) INLINED {
    const auto weight = team.get(Own::weight, n) / loaded.weight_scale;
    team.set(Own::weight, n, weight);
    team.set(Own::scratch, n, Math::where_positive(weight, Math::splat(1), Math::splat(0)));
  });
  loaded.total_weight = team.total(Own::weight);
  loaded.weighted_users = team.total(Own::scratch);
}

/// Check the pilots, if there are any, and empty the slots. False if users cannot be seated.
template <class Team>
POWERNET_INLINE bool clear_seats(const Network<Team>& network, Checks<Team>& checks) {
  if (!network.task.problem.pilots.data) return true;
  const Team& team = network.team;
  checks.pilots();
  network.each_slot([&](int, int slot) INLINED {
    team.element(Own::limit_mw, slot) = team.element(Own::weight, slot) = 0;
  });
  team.sync();
  return checks.all_passed();
}

/// Fill the workspace with limits, weights and normalised gains. False where any input is bad.
template <class Parts, class Team, class Mask = typename Team::Mask>
POWERNET_PHASE Mask load(const Network<Team>& network, Findings* findings, Loaded<Team>& loaded) {
  const Team& team = network.team;
  Checks<Team> checks(network, findings);
  Mask good = team.has_network();
  team.where(good, [&]() INLINED { good = good && clear_seats(network, checks); });
  team.where(good, [&]() INLINED {
    Parts::load_users(network, checks);
    const bool users_passed = checks.all_passed();
    const auto range = Parts::load_gains(network);
    good = good && checks.gains(range) && users_passed;
    loaded.largest_snr = range.largest_snr;
  });
  if (network.task.weighted) team.where(good, [&]() INLINED { scale_weights(team, loaded); });
  return good;
}

/// Bring pilot and data powers to the two scratch arrays. `number` tells random starts apart.
template <class Team>
POWERNET_PHASE void fetch_start(const Network<Team>& network, Init init, int number) {
  const Team team = network.team;
  const auto& problem = network.task.problem;
  network.each_user([&](int cell, int user, int slot) INLINED {
    auto pilot = network.read(problem.start_pilot_mw, cell, user);
    auto data = network.read(problem.start_data_mw, cell, user);
    if (init == Init::random) {
      Random random(network.task.settings.seed, unsigned(number),
                    unsigned(cell * max_users + user));
      pilot = random.fraction();
      data = random.fraction();
    }
    if (network.task.pilots_held) pilot = network.read(problem.pilot_mw, cell, user);
    team.element(Own::scratch, slot) = pilot;
    team.element(Own::more_scratch, slot) = data;
  });
  team.sync();
}

}  // namespace powernet::detail
