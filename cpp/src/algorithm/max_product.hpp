// The weighted mean of ln SINR: lambda stays at the weights. See fairness.hpp for the interface.
#pragma once

#include "algorithm/momentum.hpp"
#include "algorithm/network.hpp"

namespace powernet::detail {

template <class Team>
class MaxProduct {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  /// At the optimum a power is lambda over its cost or at the limit, and with lambda summing to 1
  /// no data cost passes M + 1 times the largest SNR.
  static POWERNET_INLINE Value log_floor(const Team& team, const Task<Real>& task,
                                         const Network<Team>& network, int n) {
    const Real most_cost = (task.antennas + 1) * network.largest_snr() * network.total_weight();
    return Math::log(team.get(Own::share, n) + Rule::tiny) -
           Math::log(Math::splat(most_cost + Rule::tiny));
  }

  /// Momentum builds up until the mean falls by more than its rounding.
  POWERNET_INLINE void observe(Real mean) {
    const bool fell = mean < last_mean_ - Rule::epsilon * (1 + (mean > 0 ? mean : -mean));
    rises_ = fell ? 0 : rises_ + 1;
    last_mean_ = mean;
  }

  POWERNET_PHASE void after_step(const Team& team) const {
    push_saved(team, Real(rises_) / Real(rises_ + 3));
  }

 private:
  Real last_mean_ = Rule::largest;
  int rises_ = 0;
};

}  // namespace powernet::detail
