// The weighted mean of ln SINR: lambda stays at the weights. It is a kind of fairness.hpp's.
#pragma once

#include "kernel/objective/fairness.hpp"

namespace powernet::detail {

template <class Team>
class MaxProduct {
  POWERNET_TYPES_OF(Team);
  using Search = FairSearch<Team>;

 public:
  static POWERNET_INLINE bool holds_weights(const Search&) { return false; }

  static POWERNET_INLINE void note_levels(const Search& search) {
    const Team team = search.run.team();
    fill(team, Search::level, [&](int n) INLINED { return log_sinr(team, n); });
  }

  static POWERNET_INLINE Real value(const Levels<Real>& levels) { return levels.mean; }

  /// The gap shrinks like the slope, and a step's rise like its square. So no proof succeeds until
  /// the rise is far below the tolerance.
  POWERNET_INLINE bool is_proof_due(const Search& search, const Levels<Real>& levels) const {
    constexpr Real of_tolerance = Real(0.003);  // costs the paper's networks no iterations
    const Real rise = levels.mean - last_mean_;
    return search.iterations % 2 == 0 && rise <= of_tolerance * search.run.task().absolute_tol;
  }

  POWERNET_INLINE void prove(Search& search, const Levels<Real>& levels) {
    note_floors(search, 1);
    prove_by_tangents(search, levels, Search::lambda);
  }

  POWERNET_INLINE void set_drive(const Search& search, const Levels<Real>& levels) {
    count_rises(levels);
    fill(search.run.team(), Own::drive, Search::lambda);
  }

  /// Nesterov's factor.
  POWERNET_INLINE void after_step(const Search& search) const {
    search.run.link.push(Real(rises_) / Real(rises_ + 3));
  }

 protected:
  /// At the optimum a power is lambda over its cost, or at the limit. The slopes are at least
  /// lambda over `flattening`. None of that changes from proof to proof.
  POWERNET_PHASE void note_floors(const Search& search, Real flattening) {
    if (has_floors_) return;
    has_floors_ = true;
    const Team team = search.run.team();
    const Loaded<Team>& loaded = search.run.loaded;
    const Real most_cost =
        search.run.link.ceilings(loaded.largest_snr).data_cost * loaded.total_weight;
    const Value log_cost = Math::log(Math::splat(most_cost * flattening + Rule::tiny));
    fill(team, log_floor, [&](int n) INLINED {
      return Math::log(team.get(Search::lambda, n) + Rule::tiny) - log_cost;
    });
  }

  /// Momentum builds up until the mean falls by more than its rounding.
  POWERNET_INLINE void count_rises(const Levels<Real>& levels) {
    const bool fell = levels.mean < last_mean_ - (Rule::size_of(levels.mean) + 1) * Rule::epsilon;
    rises_ = fell ? 0 : rises_ + 1;
    last_mean_ = levels.mean;
  }

 private:
  Real last_mean_ = Rule::largest;
  int rises_ = 0;
  bool has_floors_ = false;
};

}  // namespace powernet::detail
