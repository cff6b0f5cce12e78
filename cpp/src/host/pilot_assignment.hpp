// Choosing pilots that keep contamination low.
#pragma once

#include "powernet/types.hpp"

namespace powernet::detail {

/// A batch of user-by-BS matrices whose users need pilots. Nothing here is checked.
template <class Real>
struct Assignment {
  std::int64_t networks;
  int users, cells, pilot_length;  // no cell has more users than pilots
  const Real* gains;               // [network, user, bs]
  const std::int32_t* cell;        // [network, user]; -1 for an inactive user
  std::int32_t* pilots;            // [network, user]; those at -1 are chosen, the others stay
};

/// The cost is each pair of co-pilot users' squared gain ratio at the victim's BS, summed. Cells
/// take turns to choose the assignment that is best against all the others.
template <class Real>
void assign_pilots(const Assignment<Real>& batch, const Execution& execution);

}  // namespace powernet::detail
