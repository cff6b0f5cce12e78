// A user's signal and costs, as link models give them.
#pragma once

#include "kernel/common/tiles.hpp"

namespace powernet::detail {

/// Of one uplink user at the evaluated powers.
template <class Math>
struct Signal {
  using Value = typename Math::Value;
  Value power, at_full_power;                        // S, and S / (q p)
  Value of_pilot, of_data;                           // S is their product
  Value received_pilot, received_data, disturbance;  // A, B and D
};

/// The price of a unit of a user's q, of its p, and of the part of both that is for q p.
template <class Value>
struct Cost {
  Value pilot, data, of_product;
};

/// What holds for any powers. Proofs rest on it.
template <class Scalar>
struct Ceilings {
  Scalar sinr;
  Scalar data_cost;  // for lambda summing to 1
};

/// Stands for the ln SINR of a user whose signal is zero in its float type.
constexpr int log_of_underflow = -2000;

/// The SINR is given as two factors, since float32 cannot hold every SINR that an optimum may have.
template <class Team, class Value>
POWERNET_INLINE void note_sinr(const Team& team, int n, Value first, Value second) {
  team.set(Own::sinr_factor, n, first);
  team.set(Own::other_sinr_factor, n, second);
  team.set(Own::sinr, n, first * second);
}

/// ln(first second), also where the product is too small for the float type.
template <class Math, class Value>
POWERNET_INLINE Value log_of_product(Value first, Value second) {
  using Rule = Rules<Math>;
  using Real = typename Math::Real;
  constexpr int doublings = sizeof(Real) == 4 ? 120 : 1000;  // which lift tiny squared into range
  constexpr Real lift = Real(sizeof(Real) == 4 ? 0x1p120 : 0x1p1000);
  const Value smaller = Math::min(first, second), product = first * second;
  const Value fits = product - Rule::tiny, lifted = smaller * lift * Math::max(first, second);
  const Value level =
      Math::log(Math::where_positive(fits, product, lifted)) -
      Math::where_positive(fits, Rule::zero(), Math::splat(Real(doublings * 0.69314718055994531)));
  return Math::where_positive(smaller - Rule::tiny, level, Math::splat(log_of_underflow));
}

template <class Team>
POWERNET_INLINE auto log_sinr(const Team& team, int n) {
  return log_of_product<typename Team::Math>(team.get(Own::sinr_factor, n),
                                             team.get(Own::other_sinr_factor, n));
}

/// `value` for a user who may send, and otherwise zero. Shared arrays hold anything for the others.
template <class Team, class Value>
POWERNET_INLINE Value if_active(const Team& team, int n, Value value) {
  return Team::Math::where_positive(team.get(Own::limit_mw, n), value, Team::Math::splat(0));
}

}  // namespace powernet::detail
