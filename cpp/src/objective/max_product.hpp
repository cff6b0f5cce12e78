// The weighted mean of ln SINR: lambda stays at the weights. fairness.hpp describes the interface.
#pragma once

#include "objective/fair_arrays.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

template <class Setup>
class MaxProduct : public PlainFairness<typename Setup::Team> {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) {
    return task.settings.objective == Objective::max_product;
  }

  static POWERNET_INLINE Scalar value(Scalar mean, Scalar /*least*/) { return mean; }

  /// At the optimum a power is lambda over its cost, or at the limit.
  static POWERNET_INLINE Value log_floor(const Setup& s, const Team& team, Scalar, int n) {
    const Scalar most_cost = s.link.most_data_cost(s.loaded.largest_snr) * s.loaded.total_weight;
    return Math::log(team.get(Fair::share, n) + Rule::tiny) -
           Math::log(Math::splat(most_cost + Rule::tiny));
  }

  /// Momentum builds up until the mean falls by more than its rounding.
  POWERNET_INLINE void observe(Scalar mean) {
    const Mask fell = mean < last_mean_ - (Rule::size_of(mean) + 1) * Rule::epsilon;
    rises_ = select(fell, Count(0), rises_ + 1);
    last_mean_ = mean;
  }

  static POWERNET_INLINE Value share(const Team& team, Scalar, Scalar, Count, int n) {
    return team.get(Fair::share, n);
  }

  POWERNET_PHASE void after_step(const Setup& s, Count, int) const {
    push_saved(s.team, Scalar(rises_) / Scalar(rises_ + 3));
  }

 private:
  Scalar last_mean_ = Rule::largest;
  Count rises_ = 0;
};

}  // namespace powernet::detail
