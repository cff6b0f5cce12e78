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
  std::int32_t* pilots;            // [network, user]; those at -1 or repeated in a cell are chosen
};

template <class Real>
void assign_flat_pilots(const FlatAssignment<Real>& batch, const Execution& execution);

/// Write the gains as [network, bs, cell, pilot], once all pilots are assigned.
template <class Real>
void seat_flat_gains(const FlatAssignment<Real>& batch, Real* seated);

}  // namespace powernet::detail
