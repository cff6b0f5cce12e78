// When a sum of SE has stopped rising, and when its warm start must be a cold one.
#pragma once

#include "kernel/common/tiles.hpp"

namespace powernet::detail {

/// A user climbs while its SINR grows by this factor in a step. From far below the noise, it adds
/// nothing to the sum for many iterations.
constexpr double climbing_factor = 1.5;

/// Whether a step changed the value by more than the one before, and than its rounding. Steps are
/// small near a saddle or a saturated SINR too, but there they grow.
template <class Rule, class Scalar>
POWERNET_INLINE auto is_growing(Scalar change, Scalar last_change, Scalar value) {
  return change > last_change && change > value * (4 * Rule::epsilon);
}

/// Whether a step's change meets the stop. The default one also waits while it `gathers_pace`.
template <class Team, class Real, class Scalar, class Mask>
POWERNET_INLINE Mask has_settled(const Task<Real>& task, const Loaded<Team>& loaded, Scalar value,
                                 Scalar change, Mask gathers_pace) {
  if (!task.stops) return false;
  // A default is for weights whose mean is 1, and a given tol for the caller's weights.
  const Mask small = task.default_stop
                         ? change * loaded.weighted_users <= loaded.total_weight * task.absolute_tol
                         : change <= task.absolute_tol / loaded.weight_scale;
  return (small || !(change > value * task.relative_tol)) && !(gathers_pace && task.default_stop);
}

/// Whether a user who is not served has over twice the mean weight of all others, or of those who
/// get the rate. Serving it may take them to yield, which they do from a cold start alone.
template <class Team, class Real>
POWERNET_PHASE typename Team::Mask neglects_a_heavy_user(const Team& team, const Task<Real>& task,
                                                         const Loaded<Team>& loaded) {
  using Math = typename Team::Math;
  const auto zero = Math::splat(0);
  auto heaviest = zero;
  team.each_tile([&](int n) INLINED {
    const auto sinr = team.get(Own::sinr, n), weight = team.get(Own::weight, n);
    const auto served = Math::divide(sinr, sinr + Math::splat(1));
    heaviest = Math::max(heaviest, Math::where_positive(sinr - task.served_sinr, zero, weight));
    team.set(Own::scratch, n, served);
    team.set(Own::more_scratch, n, served * weight);
  });
  const auto most = team.max(heaviest);
  const typename Team::Mask above_all =
      most * (loaded.weighted_users + 1) > loaded.total_weight * 2;
  return above_all || most * team.total(Own::scratch) > team.total(Own::more_scratch) * 2;
}

}  // namespace powernet::detail
