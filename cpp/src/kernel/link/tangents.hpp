// Bounds on what other powers could achieve. A lambda-weighted sum of ln SINR is concave in log
// power, so it lies below its tangent plane, and an optimum lies between known floors and the
// limits. docs/internals/solvers.md derives both bounds.
#pragma once

#include "kernel/link/powers.hpp"

namespace powernet::detail {

template <class Real>
struct Bound {
  Real value;
  Real magnitude;  // the sum of its terms' sizes, by which it may have been rounded
};

/// The most that rounding can take from a sum over a network, over its magnitude: a unit in the
/// last place for every addition.
template <class Real>
POWERNET_INLINE Real rounding_unit(const Task<Real>& task) {
  const Real cells = Real(task.problem.cells), columns = Real(task.columns);
  return (3 * cells + 2 * columns + cells * columns / 4 + Real(task.cell_free.aps) / 4 + 32) *
         Real(sizeof(Real) == 4 ? double(FLT_EPSILON) : DBL_EPSILON) / 2;
}

/// Both passes need the costs at `lambda`. `log_floor` is the logarithm of a data power that no
/// optimum goes below. A pilot's floor is lower by the pilot length.
template <class Team>
class Tangents : public Powers<Team> {
  POWERNET_TYPES_OF(Team);
  using typename Powers<Team>::Row;

 protected:
  using Powers<Team>::Powers, Powers<Team>::team_, Powers<Team>::task_;

  /// How far the weighted sum of ln SINR can still rise.
  POWERNET_PHASE Bound<Real> most_rise(Own lambda, Own log_floor) const {
    const Value log_length = Math::log(Math::splat(task_.pilot_length));
    Value rise = Rule::zero(), magnitude = Rule::zero();
    this->each_user_power([&](const Team& team, int n, Row row) INLINED {
      const Value weight = team.get(lambda, n), power = team.get(row.evaluated, n);
      const Value level = Math::log(Math::max(power, Math::splat(Rule::tiny)));
      const Value paid = Math::where_positive(weight, power * team.get(row.cost, n), Rule::zero());
      const Value lowest = floor_of(row, team.get(log_floor, n), log_length),
                  excess = paid - weight;
      rise = rise + Math::max(excess * level, excess * (level - lowest));
      magnitude = magnitude - (weight + paid) * (level + lowest);
    });
    return {team_.sum(rise), team_.sum(magnitude)};
  }

  /// How far the price of the power sent, less that weighted sum, can still fall. With the tangent
  /// plane in its place, each power has its best value in closed form.
  POWERNET_PHASE Bound<Real> most_saving(Own lambda, Own log_floor, Real price_per_mw) const {
    const Value log_length = Math::log(Math::splat(task_.pilot_length)),
                tiny = Math::splat(Rule::tiny);
    const Real pilot_fraction = task_.pilot_fraction;
    Value saving = Rule::zero(), magnitude = Rule::zero();
    this->each_user_power([&](const Team& team, int n, Row row) INLINED {
      const Value weight = team.get(lambda, n), power = team.get(row.evaluated, n);
      const Value price = team.get(Own::limit_mw, n) * price_per_mw *
                          (row.is_pilot ? pilot_fraction : 1 - pilot_fraction);
      const Value paid = power * team.get(row.cost, n), slope = weight - paid;
      const Value best = Math::max(Math::min(Math::divide(slope, price + tiny), Rule::one()), tiny);
      // Below the floor, leaving out the power's price keeps it a bound.
      const Value level =
          Math::max(Math::log(best), floor_of(row, team.get(log_floor, n), log_length));
      const Value moved = level - Math::log(Math::max(power, tiny));
      const Value size = (weight + Rule::absolute(paid)) * Rule::absolute(moved) + weight;
      const Value counts = team.get(Own::has_target, n);
      saving = saving +
               Math::where_positive(counts, price * (power - best) + slope * moved, price * power);
      magnitude = magnitude + Math::where_positive(counts, size, Rule::zero());
    });
    return {team_.sum(saving), team_.sum(magnitude)};
  }

 private:
  static POWERNET_INLINE Value floor_of(Row row, Value of_data, Value log_length) {
    return Math::min(row.is_pilot ? of_data - log_length : of_data, Rule::zero());
  }
};

}  // namespace powernet::detail
