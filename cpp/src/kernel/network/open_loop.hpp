// Fractional power control, as in the 3GPP standards: a start that looks at a user's own gain
// alone.
#pragma once

#include <cmath>

#include "kernel/network/loading.hpp"

namespace powernet::detail {

template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void check_open_loop(const Network<Team>& network, Checks<Team>& checks) {
  constexpr Real most_dbm = 250;
  const Problem<Real>& problem = network.task.problem;
  const Real blocks = problem.resource_blocks.constant;
  if (!problem.p0_dbm.data && std::abs(problem.p0_dbm.constant) <= most_dbm &&
      !problem.resource_blocks.data && blocks >= 0 && blocks - blocks == 0)
    return;
  network.each_user([&](int cell, int user, int) INLINED {
    if (!network.is_active(cell, user)) return;
    checks.value(problem.resource_blocks, cell, user, Fault::resource_blocks);
    if (!(std::abs(network.read(problem.p0_dbm, cell, user)) <= most_dbm))
      checks.report(Fault::p0, cell * network.users + user);
  });
}

/// Bring the powers in mW to the two scratch arrays, as fetch_start does.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void fetch_open_loop(const Network<Team>& network) {
  const Team team = network.team;
  const Task<Real>& task = network.task;
  Real p0_dbm = 0, p0_mw = 1;  // most users have that of the one before
  network.each_user([&](int cell, int user, int slot) INLINED {
    const Real gain = network.gain(cell, cell, user), limit_mw = team.element(Own::limit_mw, slot);
    if (const Real own_dbm = network.read(task.problem.p0_dbm, cell, user); own_dbm != p0_dbm)
      p0_mw = std::pow(Real(10), (p0_dbm = own_dbm) / 10);
    const Real band_mw = p0_mw * network.read(task.problem.resource_blocks, cell, user);
    Real power_mw =
        gain > 0 && band_mw > 0 ? band_mw * std::pow(gain, -Real(task.settings.alpha)) : 0;
    power_mw = power_mw < limit_mw ? power_mw : limit_mw;
    team.element(Own::scratch, slot) =
        task.pilots_held ? network.read(task.problem.pilot_mw, cell, user) : power_mw;
    team.element(Own::more_scratch, slot) = power_mw;
  });
  team.sync();
}

}  // namespace powernet::detail
