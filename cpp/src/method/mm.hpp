// The minorise-maximise step, with momentum.
//
// A method gives one user's new power from its drive and the price of a unit. Its public members
// are the interface that any other method must have.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

template <class Team>
class Mm {
  POWERNET_TYPES_OF(Team);
  // The last step before momentum.
  static constexpr Own plain_pilot = method_array<0>, plain_data = method_array<1>;

 public:
  static POWERNET_INLINE bool serves(const Settings& asked) { return asked.method == Method::mm; }
  static constexpr bool counts_own_signal = false;
  /// An objective may then push a step, undo it, and try other starts.
  static constexpr bool may_be_steered = true;

  /// `share` is lambda, and `slope` the weighted SINR over q p.
  static POWERNET_INLINE Value drive(Value share, Value /*slope*/) { return share; }

  static POWERNET_INLINE void restart(const Team& team, int n, Value q, Value p) {
    team.set(plain_pilot, n, q);
    team.set(plain_data, n, p);
  }

  static POWERNET_INLINE Value pilot(const Team& team, int n, Value cost, Mask pushed) {
    return step(team, n, plain_pilot, cost, pushed);
  }

  static POWERNET_INLINE Value data(const Team& team, int n, Value cost, Mask pushed) {
    return step(team, n, plain_data, cost, pushed);
  }

 private:
  static POWERNET_INLINE Value step(const Team& team, int n, Own last, Value cost, Mask pushed) {
    const Value ratio = Math::divide(team.get(Own::drive, n), cost + Rule::tiny);
    const Value plain = Math::min(ratio, Rule::one()), before = team.get(last, n);
    team.set(last, n, plain);
    if (!some(pushed)) return plain;
    return Rule::with_momentum(plain, before, select(pushed, Scalar(Real(0.6)), Scalar(0)));
  }
};

}  // namespace powernet::detail
