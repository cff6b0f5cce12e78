// The sum SE's warm start. Its steps never bring back a user who is nearly off, so the start must.
#pragma once

#include "kernel/link/signal.hpp"

namespace powernet::detail {

/// With the earlier powers evaluated and the cold start proposed, propose a user's earlier powers.
/// But keep its cold start if it is not served, and would gain more from that than the others lose.
/// Reviving everybody would cost as much as starting cold.
template <class Team, class Link, class Real, class Value>
POWERNET_INLINE void revive(const Team& team, const Task<Real>& task, const Link& link, int n,
                            const Cost<Value>& cost) {
  using Math = typename Team::Math;
  constexpr Real loss_discount = Real(0.75);  // the others adapt, so their prices overstate it
  const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n), zero = Math::splat(0);
  const Value more_q = task.pilots_held ? zero : Math::max(team.get(Own::saved_pilot, n) - q, zero);
  const Value more_p = Math::max(team.get(Own::saved_data, n) - p, zero);
  const Value sinr = team.get(Own::sinr, n);
  Value gain = Math::log1p(link.sinr_with_more(team, n, more_q, more_p)) - Math::log1p(sinr);
  if (task.weighted) gain = gain * team.get(Own::weight, n);
  // Prices are slopes, and the others' loss grows only as a logarithm.
  const Value loss =
      Math::log1p(more_q * cost.pilot + more_p * (cost.data + more_q * cost.of_product));
  const Value revived =
      Math::where_positive(sinr - task.served_sinr, zero, gain - loss * Math::splat(loss_discount));
  const auto propose = [&](Own saved, Value power, Value more) INLINED {
    const Value chosen =
        Math::where_positive(revived, Math::min(power + more, Math::splat(1)), power);
    team.set(saved, n, if_active(team, n, chosen));
  };
  propose(Own::saved_pilot, q, more_q);
  propose(Own::saved_data, p, more_p);
}

}  // namespace powernet::detail
