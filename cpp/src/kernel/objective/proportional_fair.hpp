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

 public:
  static constexpr Own slopes = objective_array<3>;

  /// It notes the slope too.
  static POWERNET_INLINE Value level(const Search& search, const Team& team, int n) {
    // Below epsilon, nats are proportional to the SINR, whose factors have the wider range.
    const Value sinr = Math::max(team.get(Own::sinr, n), Math::splat(Rule::epsilon));
    const Value nats_per_sinr = Math::divide(Math::log1p(sinr), sinr);
    team.set(slopes, n,
             Math::divide(team.get(Search::lambda, n), nats_per_sinr * (sinr + Real(1))));
    const Value se_per_sinr = nats_per_sinr * search.run.task().se_per_nat;
    return log_of_product<Math>(team.get(Own::sinr_factor, n) * se_per_sinr,
                                team.get(Own::other_sinr_factor, n));
  }

  /// As for max-product, at the least slope that any SINR can have: 1 / (1 + ln(1 + SINR)).
  static POWERNET_INLINE Value log_floor(const Search& search, const Team& team, int n) {
    const Real most_sinr = search.run.link.ceilings(search.run.loaded.largest_snr).sinr;
    return MaxProduct<Team>::log_floor(search, team, n) -
           Math::log1p(Math::log1p(Math::splat(most_sinr)));
  }

  /// A slope falls as its SINR rises, so steps at the newest slopes would swing to and fro.
  POWERNET_INLINE void set_drive(const Search& search, const Levels<Real>& levels) {
    constexpr Own smoothed = objective_array<4>;
    // From 0.3 to 0.5, the hard networks take as many iterations.
    constexpr Real memory = Real(0.4);
    const Team team = search.run.team();
    const Own before = search.iterations ? smoothed : slopes;
    fill(team, smoothed, [&](int n) INLINED {
      return team.get(before, n) * memory + team.get(slopes, n) * (1 - memory);
    });
    MaxProduct<Team>::set_drive(search, levels, smoothed);
  }
};

}  // namespace powernet::detail
