// Loading the minimum rates.
#pragma once

#include <cmath>

#include "kernel/network/checking.hpp"

namespace powernet::detail {

/// Into Own::has_target and the three arrays after it. The link must have been loaded.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void load_targets(const Network<Team>& network, Checks<Team>& checks) {
  using Rule = Rules<typename Team::Math>;
  constexpr Real most_nats = 80;  // beyond that, SINRs would overflow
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
    const Real nats = se / task.se_per_nat, sinr = std::expm1(nats < most_nats ? nats : most_nats);
    if (!(sinr > negligible && sinr > negligible * team.element(Own::most_sinr_per_power, slot)))
      return;
    team.element(Own::has_target, slot) = 1;
    team.element(Own::target_sinr, slot) = sinr;
    team.element(Own::target_log_sinr, slot) = std::log(sinr);
  });
  team.sync();
}

}  // namespace powernet::detail
