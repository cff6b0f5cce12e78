// What every link model gives an objective.
#pragma once

#include "common/portable.hpp"

namespace powernet::detail {

/// Of one user at the evaluated powers.
template <class Math>
struct Signal {
  using Value = typename Math::Value;
  Value power, at_full_power;  // S, and S / (q p)
  Value of_pilot, of_data;     // S is their product. Apart, they keep a range that it lacks
  Value received_pilot, received_data, disturbance;  // A, B and D

  /// The SINR as two factors, since float32 cannot hold every SINR that an optimum may have.
  POWERNET_INLINE Value first_factor() const { return Math::divide(of_pilot, received_pilot); }
  POWERNET_INLINE Value second_factor() const {
    return Math::divide(of_data * received_pilot, disturbance);
  }
};

/// The price of a unit of a user's q, of its p, and of the part of both that is for q p.
template <class Value>
struct Cost {
  Value pilot, data, of_product;
};

}  // namespace powernet::detail
