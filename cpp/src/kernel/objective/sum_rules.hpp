// When a sum of SE has stopped rising.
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

}  // namespace powernet::detail
