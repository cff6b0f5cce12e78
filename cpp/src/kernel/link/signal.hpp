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

template <class Team, class Math = typename Team::Math>
POWERNET_INLINE auto log_sinr(const Team& team, int n) {
  const auto first = team.get(Own::sinr_factor, n), second = team.get(Own::other_sinr_factor, n);
  return Math::where_positive(Math::min(first, second) - Rules<Math>::tiny,
                              Math::log(first) + Math::log(second), Math::splat(log_of_underflow));
}

/// `value` for a user who may send, and otherwise zero. Shared arrays hold anything for the others.
template <class Team, class Value>
POWERNET_INLINE Value if_active(const Team& team, int n, Value value) {
  return Team::Math::where_positive(team.get(Own::limit_mw, n), value, Team::Math::splat(0));
}

}  // namespace powernet::detail
