// Loading the minimum rates and the caps.
#pragma once

#include <cmath>

#include "kernel/network/checking.hpp"

namespace powernet::detail {

template <class Real>
POWERNET_INLINE Real sinr_for(const Task<Real>& task, Real se) {
  constexpr Real most_nats = 80;  // beyond that, SINRs would overflow
  const Real nats = se / task.se_per_nat;
  return std::expm1(nats < most_nats ? nats : most_nats);
}

/// Into Own::cap_sinr.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void load_caps(const Network<Team>& network, Checks<Team>& checks) {
  const Team team = network.team;
  const Task<Real>& task = network.task;
  fill_and_sync(team, Own::cap_sinr, 0);
  Real last_se = 0, sinr = 0;  // most users have the cap of the one before
  network.each_user([&](int cell, int user, int slot) INLINED {
    if (!network.is_active(cell, user)) return;
    const Real se = checks.value(task.problem.max_se, cell, user, Fault::cap, Real(INFINITY));
    if (se < network.read(task.problem.min_se, cell, user))
      checks.report(Fault::cap_below_target, cell * network.users + user);
    if (se != last_se) sinr = sinr_for(task, last_se = se);
    team.element(Own::cap_sinr, slot) = sinr;
  });
  team.sync();
}

/// Into Own::has_target and the three arrays after it. The link must have been loaded.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void load_targets(const Network<Team>& network, Checks<Team>& checks) {
  using Rule = Rules<typename Team::Math>;
  // A target whose SINR or power is below this counts as none, since products of them would
  // underflow. Silence meets it to 1e-6 b/s/Hz, and a bound on the least power still holds.
  constexpr Real negligible = Rule::tiny * Real(1e11);
  const Team team = network.team;
  const Task<Real>& task = network.task;
  for (int array = int(Own::has_target); array <= int(Own::target_log_sinr); ++array)
    fill(team, Own(array), 0);
  team.sync();
  network.each_user([&](int cell, int user, int slot) INLINED {
    if (!network.is_active(cell, user)) return;
    const Real se = checks.value(task.problem.min_se, cell, user, Fault::target);
    team.element(Own::target_se, slot) = se;
    if (!(se > 0 && team.element(Own::limit_mw, slot) > 0)) return;
    if (task.pilots_held && !(network.read(task.problem.pilot_mw, cell, user) > 0)) return;
    const Real sinr = sinr_for(task, se);
    if (!(sinr > negligible && sinr > negligible * team.element(Own::most_sinr_per_power, slot)))
      return;
    team.element(Own::has_target, slot) = 1;
    team.element(Own::target_sinr, slot) = sinr;
    team.element(Own::target_log_sinr, slot) = std::log(sinr);
  });
  team.sync();
}

}  // namespace powernet::detail
