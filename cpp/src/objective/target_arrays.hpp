// Minimum rates: loading them, and measuring each user against its own.
#pragma once

#include <cmath>

#include "network/checking.hpp"
#include "objective/fair_arrays.hpp"

namespace powernet::detail {

struct Target {
  static constexpr Own se = objective_array<9>;
  /// 1 for those who have one and are heard. Nothing can be done for the others.
  static constexpr Own counts = objective_array<10>;
  static constexpr Own sinr = objective_array<11>, log_sinr = objective_array<12>;
  /// Between -2 and 2, and near ln(SINR / target) where that is small. It needs no logarithm.
  static constexpr Own lead = Fair::log_sinr;
};

template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void load_targets(const Place<Team>& place, Checks<Team>& checks) {
  using Math = typename Team::Math;
  const Team team = place.team;
  const Task<Real>& task = place.task;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    team.set(Target::se, n, Math::splat(0));
    team.set(Target::counts, n, Math::splat(0));
    team.set(Target::sinr, n, Math::splat(0));
    team.set(Target::log_sinr, n, Math::splat(0));
  });
  team.sync();
  place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
    if (!place.is_active(cell, user)) return;
    const Real se = checks.value(task.problem.min_se, cell, user, Fault::target);
    if (!(se > 0)) return;
    team.element(Target::se, slot) = se;
    if (!(team.element(Own::limit_mw, slot) > 0)) return;
    if (task.pilots_held && !(place.read(task.problem.pilot_mw, cell, user) > 0)) return;
    const Real nats = se / task.se_per_nat;
    if (!(nats > Rules<Math>::tiny)) return;
    const Real sinr = std::expm1(nats < 80 ? nats : 80);  // beyond that, SINRs would overflow
    team.element(Target::counts, slot) = 1;
    team.element(Target::sinr, slot) = sinr;
    team.element(Target::log_sinr, slot) = std::log(sinr);
  });
  team.sync();
}

/// A target whose SINR or power would underflow counts as none. Silence meets it to 1e-6 b/s/Hz,
/// and a bound on the least power without it holds with it too.
template <class Setup, class Math = typename Setup::Team::Math>
POWERNET_INLINE void drop_negligible_targets(const Setup& s) {
  using Rule = Rules<Math>;
  constexpr auto least = Rule::tiny * typename Math::Real(1e11);
  s.team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto most = Math::max(s.link.most_sinr_per_power(s.team, n), Rule::one());
    const auto counts = Math::where_positive(s.team.get(Target::sinr, n) - most * least,
                                             s.team.get(Target::counts, n), Rule::zero());
    s.team.set(Target::counts, n, counts);
  });
}

/// The part of a step of the multipliers that all take together. That is their slow mode, and it is
/// the slower, the larger they are against `unconstrained`.
template <class Real>
POWERNET_INLINE Real common_rise(Real multipliers, Real weighted_shortfall, Real unconstrained) {
  if (!(multipliers > 0)) return 0;
  const Real gain = multipliers < 100 * unconstrained ? multipliers / unconstrained : 100;
  const Real rise = gain * (weighted_shortfall / multipliers);
  return rise > Real(0.5) ? Real(0.5) : rise < Real(-0.5) ? Real(-0.5) : rise;
}

}  // namespace powernet::detail
