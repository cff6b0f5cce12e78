// Following an objective's value from step to step.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"

namespace powernet::detail {

/// Whether a step changed the value by more than the one before, and than its rounding. Steps are
/// small near a saddle or a saturated SINR too, but there they grow.
template <class Rule, class Scalar>
POWERNET_INLINE auto is_growing(Scalar change, Scalar last_change, Scalar value) {
  return change > last_change && change > value * (4 * Rule::epsilon);
}

/// The evaluated powers that had the highest value so far. It is for a team of one network.
template <class Team>
class BestPoint {
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE Real value() const { return value_; }

  POWERNET_INLINE void note(const Team& team, Real value) {
    if (!(value > value_)) return;
    value_ = value;
    keep_evaluated_powers(team);
  }

  /// Put them in the saved powers.
  static POWERNET_INLINE void save(const Team& team) {
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::saved_pilot, n, team.get(Own::best_pilot, n));
      team.set(Own::saved_data, n, team.get(Own::best_data, n));
    });
  }

  static POWERNET_PHASE void keep_evaluated_powers(const Team& its_team) {
    const Team team = its_team;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto in_use = [&](Shared power) POWERNET_LAMBDA {
        return Math::where_positive(team.get(Own::limit_mw, n), team.get(power, n), Rule::zero());
      };
      team.set(Own::best_pilot, n, in_use(Shared::pilot));
      team.set(Own::best_data, n, in_use(Shared::data));
    });
  }

 private:
  Real value_ = 0;
};

}  // namespace powernet::detail
