// The paper's Algorithm 1, squared so that no root is needed. mm.hpp describes the interface.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

template <class Team>
class Wmmse {
  POWERNET_TYPES_OF(Team);

 public:
  static POWERNET_INLINE bool serves(const Settings& asked) {
    return asked.method == Method::wmmse;
  }
  static constexpr bool counts_own_signal = true;
  static constexpr bool may_be_steered = false;  // it must stay the paper's, iterate for iterate

  static POWERNET_INLINE Value drive(Value /*share*/, Value slope) { return slope; }

  static POWERNET_INLINE void restart(const Team&, int, Value, Value) {}

  static POWERNET_INLINE Value pilot(const Team& team, int n, Value cost, Mask) {
    const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n);
    const Value ratio = Math::divide(team.get(Own::drive, n) * p, cost + Rule::tiny);
    return Math::where_positive(q * p, Math::min(q * ratio * ratio, Rule::one()), Rule::zero());
  }

  static POWERNET_INLINE Value data(const Team& team, int n, Value cost, Mask) {
    const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n);
    const Value ratio = Math::divide(team.get(Own::drive, n), cost + Rule::tiny);
    const Value power = (ratio * team.get(Own::saved_pilot, n)) * (ratio * q) * p;
    return Math::where_positive(q * p, Math::min(power, Rule::one()), Rule::zero());
  }
};

}  // namespace powernet::detail
