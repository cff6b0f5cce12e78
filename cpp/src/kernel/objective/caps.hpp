// A cap on the SE that a sum counts of each user.
//
// Below its cap, a user's lambda is its slope in the sum. On the cap it may be anything less, and
// must be what keeps the user there. So it follows the user's room below the cap, up to that slope.
#pragma once

#include "kernel/common/tiles.hpp"

namespace powernet::detail {

template <class Team>
struct Caps {
  POWERNET_TYPES_OF(Team);

  static POWERNET_INLINE Value counted_sinr(const Team& team, int n) {
    return Math::min(team.get(Own::sinr, n), team.get(Own::cap_sinr, n));
  }

  /// In nats of SINR, and negative above the cap.
  static POWERNET_INLINE Value room(const Team& team, int n) {
    const Value cap = team.get(Own::cap_sinr, n) + Rule::tiny, sinr = team.get(Own::sinr, n);
    return Math::log(Math::divide(cap, Math::max(sinr + Rule::tiny, cap * Real(1e-6))) +
                     Real(1e-6));
  }

  /// `lambda` times about exp(rate room).
  static POWERNET_INLINE Value followed(Value lambda, Value room, Real rate) {
    return lambda * Rule::growth(Rule::within(room * rate, Real(1.5)));
  }

  /// The nats that the sum could gain if this user's lambda were right, to first order: a user who
  /// is held back should be on its cap, and one above it takes from the others in vain.
  static POWERNET_INLINE Value slackness(Value lambda, Value slope, Value room) {
    return Math::max(Math::max(slope - lambda, Rule::zero()) * room, Rule::zero() - lambda * room);
  }
};

}  // namespace powernet::detail
