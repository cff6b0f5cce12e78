// Choosing pilots for user-by-BS matrices. powernet/solve.hpp has the same for cellular gains.
#pragma once

#include "powernet/types.hpp"

namespace powernet::detail {

/// Nothing here is checked.
template <class Real>
struct FlatAssignment {
  std::int64_t networks;
  int users, cells, pilot_length;  // no cell has more users than pilots
  const Real* gains;               // [network, user, bs]
  const std::int32_t* cell;        // [network, user]; -1 for an inactive user
  std::int32_t* pilots;            // [network, user]; those at -1 are chosen, the others stay
};

template <class Real>
void assign_flat_pilots(const FlatAssignment<Real>& batch, const Execution& execution);

}  // namespace powernet::detail
