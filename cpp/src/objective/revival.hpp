// The sum SE's warm start. Its steps never bring back a user who is nearly off, so the start must.
// Both functions follow the evaluation and pricing of the earlier powers.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"

namespace powernet::detail {

/// Whether a user who is not served has over twice the mean weight of all others, or of those who
/// get the rate. Serving it may take them to yield, which they do from a cold start alone.
template <class Setup, class Team = typename Setup::Team>
POWERNET_PHASE typename Team::Mask neglects_a_heavy_user(const Setup& s) {
  using Math = typename Team::Math;
  const Team& team = s.team;
  const auto zero = Math::splat(0);
  auto heaviest = zero;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto sinr = team.get(Own::sinr, n), weight = team.get(Own::weight, n);
    const auto share = Math::divide(sinr, sinr + Math::splat(1));
    heaviest = Math::max(heaviest, Math::where_positive(sinr - s.task.served_sinr, zero, weight));
    team.set(Own::scratch, n, share);
    team.set(Own::more_scratch, n, share * weight);
  });
  const auto most = team.max(heaviest);
  const typename Team::Mask above_all =
      most * (s.loaded.weighted_users + 1) > s.loaded.total_weight * 2;
  return above_all || most * team.total(Own::scratch) > team.total(Own::more_scratch) * 2;
}

/// Save the earlier powers, but the cold start for each user who is not served and would gain more
/// from it than the others lose. Reviving everybody costs as much as starting cold.
template <class Setup, class Team = typename Setup::Team>
POWERNET_PHASE void save_revived(const Setup& s) {
  using Math = typename Team::Math;
  using Value = typename Team::Value;
  const Team team = s.team;
  s.link.save_cold_start(team, s.task.weighted);
  s.link.each_cost(team, [&](int n, const auto& cost) POWERNET_LAMBDA {
    const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n),
                zero = Math::splat(0);
    const Value more_q =
        s.task.pilots_held ? zero : Math::max(team.get(Own::saved_pilot, n) - q, zero);
    const Value more_p = Math::max(team.get(Own::saved_data, n) - p, zero);
    const Value sinr = team.get(Own::sinr, n);
    Value gain = Math::log1p(s.link.sinr_with_more(team, n, more_q, more_p)) - Math::log1p(sinr);
    if (s.task.weighted) gain = gain * team.get(Own::weight, n);
    // Prices are slopes, and the others' loss grows only as a logarithm.
    const Value loss =
        Math::log1p(more_q * cost.pilot + more_p * (cost.data + more_q * cost.of_product));
    const Value revived =
        Math::where_positive(sinr - s.task.served_sinr, zero, gain - loss * Math::splat(0.75));
    const auto save = [&](Own saved, Value power, Value more) POWERNET_LAMBDA {
      const Value chosen =
          Math::where_positive(revived, Math::min(power + more, Math::splat(1)), power);
      team.set(saved, n, Math::where_positive(team.get(Own::limit_mw, n), chosen, zero));
    };
    save(Own::saved_pilot, q, more_q);
    save(Own::saved_data, p, more_p);
  });
}

}  // namespace powernet::detail
