// The max-product and max-min objectives. Both raise a lambda-weighted mean of ln SINR, which is
// concave in log power. Max-product keeps lambda at the weights, and max-min shifts it to the
// worst.
#pragma once

#include "algorithm/arrays.hpp"
#include "algorithm/rules.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

template <class Team>
class Fairness {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  POWERNET_INLINE Fairness(Team& team, Objective objective)
      : team_(team), max_min_(objective == Objective::max_min) {}

  /// Forget the multipliers of an earlier start.
  POWERNET_INLINE void begin() const {
    if (!max_min_) return;
    team_.each_tile([&](int n) POWERNET_LAMBDA {
      team_.set(Own::weight, n,
                Math::where_positive(team_.get(Own::weight, n), Rule::one(), Rule::zero()));
    });
  }

  /// Sum the slopes that the last update followed, which vanish at the optimum for this lambda.
  POWERNET_PHASE void measure_step() {
    const Team team = team_;
    Value slopes = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value moved =
          Rule::movement(team.get(Own::saved_pilot, n), team.get(Own::plain_pilot, n)) +
          Rule::movement(team.get(Own::saved_data, n), team.get(Own::plain_data, n));
      slopes = slopes + moved * team.get(Own::weight, n);
    });
    slope_ = team.sum(slopes);
  }

  /// The objective at the powers last evaluated. For max-min this also updates lambda and the
  /// prices.
  POWERNET_PHASE Real objective(int iteration) {
    const Team team = team_;
    const Value above_all = Math::splat(1000);
    Value weights = Rule::zero(), weighted = Rule::zero(), lowest = above_all;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value weight = team.get(Own::weight, n);
      const Value nats = Math::log(team.get(Own::sinr, n) + Rule::tiny);
      team.set(Own::cell_term, n, nats);
      weights = weights + weight;
      weighted = weighted + weight * nats;
      lowest = Math::min(lowest, Math::where_positive(weight, nats, above_all));
    });
    const Real total = team.sum(weights);
    if (!(total > 0)) return gap_ = 0;
    const Real mean = team.sum(weighted) / total;
    gap_ = slope_ / total;
    if (!max_min_) return mean;

    // No powers give everybody more than the best mean, so the last mean and its slope bound the
    // optimum.
    const Real least = team.min(lowest);
    if (last_mean_ > least) gap_ += last_mean_ - least;
    last_mean_ = mean;
    rebalance(team, mean, total, iteration);
    return least;
  }

  /// An estimate, in nats, of how far the last objective is below the global optimum.
  POWERNET_INLINE Real gap() const { return gap_; }

 private:
  static POWERNET_INLINE void rebalance(const Team& team, Real mean, Real total, int iteration) {
    // A slowly falling rate calms the rare network that oscillates.
    const Real rate = Real(0.25) + Real(0.25) / (1 + Real(iteration) / 200);
    // A user who is ahead for free keeps a little weight, so that it can come back.
    const Value floor = Math::splat(Real(1e-10));
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value old = team.get(Own::weight, n);
      const Value wanted =
          Rule::rebalancing(team.get(Own::cell_term, n) - mean, rate) * (1 / total);
      const Value factor = Math::max(wanted, Math::divide(floor, old + Rule::tiny));
      team.set(Own::weight, n, old * factor);
      team.set(Own::drive, n, old * factor);
      const auto scale = [&](Shared price) POWERNET_LAMBDA {
        team.set(price, n, Math::where_positive(old, team.get(price, n) * factor, Rule::zero()));
      };
      scale(Shared::price);
      scale(Shared::pilot_price);
    });
    team.sync();
  }

  Team& team_;
  const bool max_min_;
  Real slope_ = 0, last_mean_ = 0, gap_ = 0;
};

}  // namespace powernet::detail
