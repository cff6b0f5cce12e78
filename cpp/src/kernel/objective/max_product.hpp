// The weighted mean of ln SINR: lambda stays at the weights. It is a kind of fairness.hpp's.
#pragma once

#include "kernel/objective/fairness.hpp"

namespace powernet::detail {

template <class Team>
class MaxProduct {
  POWERNET_TYPES_OF(Team);
  using Search = FairSearch<Team>;

 public:
  static constexpr Own slopes = Search::lambda;

  static POWERNET_INLINE Value level(const Search&, const Team& team, int n) {
    return log_sinr(team, n);
  }

  static POWERNET_INLINE Real value(const Levels<Real>& levels) { return levels.mean; }

  /// At the optimum a power is lambda over its cost, or at the limit.
  static POWERNET_INLINE Value log_floor(const Search& search, const Team& team, int n) {
    const Loaded<Team>& loaded = search.run.loaded;
    const Real most_cost =
        search.run.link.ceilings(loaded.largest_snr).data_cost * loaded.total_weight;
    return Math::log(team.get(Search::lambda, n) + Rule::tiny) -
           Math::log(Math::splat(most_cost + Rule::tiny));
  }

  /// Momentum builds up until the mean falls by more than its rounding.
  POWERNET_INLINE void set_drive(const Search& search, const Levels<Real>& levels,
                                 Own drive = slopes) {
    const bool fell = levels.mean < last_mean_ - (Rule::size_of(levels.mean) + 1) * Rule::epsilon;
    rises_ = fell ? 0 : rises_ + 1;
    last_mean_ = levels.mean;
    fill(search.run.team(), Own::drive, drive);
  }

  /// Nesterov's factor.
  POWERNET_INLINE void after_step(const Search& search) const {
    search.run.link.push(Real(rises_) / Real(rises_ + 3));
  }

 private:
  Real last_mean_ = Rule::largest;
  int rises_ = 0;
};

}  // namespace powernet::detail
