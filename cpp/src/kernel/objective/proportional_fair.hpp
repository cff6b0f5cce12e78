// The weighted mean of ln SE. It is a kind of fairness.hpp's, and steps as max-product does.
//
// ln SE is concave and rising in ln SINR, with the slope SINR / ((1 + SINR) ln(1 + SINR)). So the
// mean lies below the tangent plane of the sum of ln SINR that has those slopes for weights.
#pragma once

#include "kernel/objective/max_product.hpp"

namespace powernet::detail {

template <class Team>
class ProportionalFair : public MaxProduct<Team> {
  POWERNET_TYPES_OF(Team);
  using Search = FairSearch<Team>;

  static constexpr Own slopes = objective_array<3>;

 public:
  /// It notes the slopes too. Two short passes overlap better on a CPU than one long one.
  static POWERNET_INLINE void note_levels(const Search& search) {
    const Team team = search.run.team();
    team.each_tile([&](int n) INLINED {
      const Value sinr = Math::max(team.get(Own::sinr, n), Math::splat(Rule::epsilon));
      const Value nats = Math::log1p(sinr);
      team.set(Search::level, n, nats);
      team.set(slopes, n,
               team.get(Search::lambda, n) * Math::divide(sinr, nats * (sinr + Real(1))));
    });
    fill(team, Search::level, [&](int n) INLINED {
      // Below epsilon, the nats are the SINR, whose factors have the wider range.
      const Value above = team.get(Own::sinr, n) - Rule::epsilon;
      const Value first =
          Math::where_positive(above, team.get(Search::level, n), team.get(Own::sinr_factor, n));
      const Value second =
          Math::where_positive(above, Rule::one(), team.get(Own::other_sinr_factor, n));
      return log_of_product<Math>(first * search.run.task().se_per_nat, second);
    });
  }

  /// No slope is below 1 / (1 + ln(1 + SINR)).
  POWERNET_INLINE void prove(Search& search, const Levels<Real>& levels) {
    const Real most_sinr = search.run.link.ceilings(search.run.loaded.largest_snr).sinr;
    MaxProduct<Team>::note_floors(search,
                                  1 + search.run.team().max(Math::log1p(Math::splat(most_sinr))));
    prove_by_tangents(search, levels, slopes);
  }

  /// A slope falls as its SINR rises, so steps at the newest slopes would swing to and fro.
  POWERNET_INLINE void set_drive(const Search& search, const Levels<Real>& levels) {
    // From 0.3 to 0.5, the hard networks take as many iterations.
    constexpr Real memory = Real(0.4);
    const Team team = search.run.team();
    const Own before = search.iterations ? Own::drive : slopes;
    fill(team, Own::drive, [&](int n) INLINED {
      return team.get(before, n) * memory + team.get(slopes, n) * (1 - memory);
    });
    this->count_rises(levels);
  }
};

}  // namespace powernet::detail
