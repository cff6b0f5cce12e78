// Fractional power control, as in the 3GPP standards: a start that looks at a user's own gain
// alone.
#pragma once

#include <cmath>

#include "network/loading.hpp"

namespace powernet::detail {

template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void check_open_loop(const Place<Team>& place, Checks<Team>& checks) {
  const Problem<Real>& problem = place.task.problem;
  place.each_user([&](int cell, int user, int) POWERNET_LAMBDA {
    if (!place.is_active(cell, user)) return;
    checks.value(problem.resource_blocks, cell, user, Fault::resource_blocks);
    if (!(std::abs(place.read(problem.p0_dbm, cell, user)) <= 250))
      checks.report(Fault::p0, cell * place.users + user);
  });
}

/// As fetch_start. Settling clips the powers to the limits.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void fetch_open_loop(const Place<Team>& place) {
  const Team team = place.team;
  const Task<Real>& task = place.task;
  place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
    const Real gain = place.gain(cell, cell, user), limit_mw = team.element(Own::limit_mw, slot);
    const Real band_mw = std::pow(Real(10), place.read(task.problem.p0_dbm, cell, user) / 10) *
                         place.read(task.problem.resource_blocks, cell, user);
    Real power_mw =
        gain > 0 && band_mw > 0 ? band_mw * std::pow(gain, -Real(task.settings.alpha)) : 0;
    power_mw = power_mw < limit_mw ? power_mw : limit_mw;
    team.element(Own::scratch, slot) =
        task.pilots_held ? place.read(task.problem.pilot_mw, cell, user) : power_mw;
    team.element(Own::more_scratch, slot) = power_mw;
  });
  team.sync();
}

}  // namespace powernet::detail
