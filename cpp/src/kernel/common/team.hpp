// What a team offers the other parts. A team is whatever works on a workspace together: a core's
// vector lanes, a warp or a thread block. All its members take every branch alike.
//
//   Value    one number for each user of a tile; Math has its functions
//   Scalar   one number for each network of the team. Count is a whole one, and Mask a truth
//
//   each_tile(visit)                      visit(n) for each of this member's tiles
//   each_other_cell(direction, n, visit)  visit(snr, other), with the same pilot's slot there. It
//                                         may visit n itself too, with an snr of zero
//   own_snr(n), get(array, n), set(array, n, value)
//   add_to_cell(n, value)                 once for each tile, and then:
//   sum_cells(array)                      a Cell array becomes the sums of those values, for all
//   total(array), total_log1p(array)      over a network's users. The latter may give up, with NaN
//   sum(value), min(value), max(value)    over the tile and the members
//   any_positive(team, value)             likewise
//   sync()                                orders writes to Shared arrays before others' reads
//   where(mask, body)                     runs body, with set() reaching those networks only
//   each_block(visit)                     visit(block) for each set of pilots that is done at once
//
// A team for the general problems can hold a coupling matrix in place of gains, a cell for each
// user. It then has no each_other_cell, but these, which leave out the diagonal:
//
//   cross_snr(rx, n), cross_element(rx, tx)   what one receiver hears of a tile, or of one user
//   cross_product(direction, array, n)        the matrix, or its transpose, times a Shared array
//
// It also has gather(array, slots), spare_memory(), and a type Rows for arrays of any length in
// that memory. A strip is a CPU's vector lanes or a GPU's warp. Those of a CPU run on into padding,
// up to a multiple of width.
//
//   each_row(count, visit)                  visit(row), by one strip for each
//   along(length, visit), each_lane(...)    inside a row: visit(i) for a Value, or for one number
//   across(length, visit), each_index(...)  the same, by the whole team
//   load(from), store(to, value), copy(from, length, to), gather(table, indices)
//   sum, max, sync, leads, number           of this strip
//   some_positive(value)                    of this member's own numbers
//
// Pilots meet only in the sums over a cell, so a block can go through all stages between two of
// those. It offers the first four rows and sync(), and ignores where(). A team that goes by user is
// its own one block, as is a warp. CPU lanes take a few pilots at a time.
//
// A phase works on its own copy of the team, which no store can then change.
//
// A tile may hold padding, which reads as zero in Own arrays but as anything in Shared ones.
//
// On a CPU both must give the same bits. So nothing is fused but by Math::fma, the other cells come
// in rising distance, and sum_cells and the totals have one order. sum() has none.
//
// A team may hold several networks, which stop at different times. So no part branches on a Mask:
// it uses where() for arrays, and select() for its own variables.
#pragma once

#include <cstdint>

#include "kernel/common/portable.hpp"

namespace powernet::detail {

/// Whether it is a team for the general problems, which has one network and all arrays.
template <class Team>
constexpr bool is_general = false;

/// Whose gains a sum over other cells uses.
enum class Direction {
  incoming,  // from the same slot of each other cell to this user's BS
  outgoing   // from this user to each other BS
};

/// Where a network's users sit: each in the column of its pilot.
struct Seating {
  const std::int32_t* pilots;  // null: user k is in column k
  std::int64_t cell_stride, user_stride;
  int users;

  POWERNET_INLINE int column(int cell, int user) const {
    return pilots ? pilots[cell * cell_stride + user * user_stride] : user;
  }
};

/// The extremes of one network's gains.
template <class Scalar, class Mask = bool>
struct GainRange {
  Mask valid;
  Scalar largest_gain, largest_snr;
};

template <class Real>
struct TeamOfOneNetwork {
  using Scalar = Real;
  using Count = int;
  using Mask = bool;

  template <class Body>
  static POWERNET_INLINE void where(bool mask, Body body) {
    if (mask) body();
  }

  static POWERNET_INLINE bool has_network() { return true; }

  /// This network's number out of a Scalar, a Count or a Mask.
  template <class T>
  static POWERNET_INLINE T own(T x) {
    return x;
  }
};

template <class T>
struct Plainly {
  using Type = T;
};

template <class T>
POWERNET_INLINE T select(bool mask, T yes, typename Plainly<T>::Type no) {
  return mask ? yes : no;
}

/// Whether it holds for any network.
POWERNET_INLINE bool some(bool mask) { return mask; }

template <class Team, class Value>
POWERNET_INLINE auto any_positive(const Team& team, Value x) {
  return team.max(x) > typename Team::Real(0);
}

template <class Team, class Value>
POWERNET_INLINE Value add_squared(const Team&, Value snr, Value factor, Value sum) {
  return Team::Math::fma(snr * snr, factor, sum);
}

/// What loading found out about a team's networks.
template <class Team>
struct Loaded {
  using Scalar = typename Team::Scalar;
  Scalar weight_scale = 1;  // what the caller's weights were divided by
  /// The sum of the scaled weights, and how many are positive. Both are 1 without weights.
  Scalar total_weight = 1, weighted_users = 1;
  Scalar largest_snr = 0;
};

}  // namespace powernet::detail

/// A part's names for its team's types.
#define POWERNET_TYPES_OF(Team)         \
  using Real = typename Team::Real;     \
  using Value = typename Team::Value;   \
  using Scalar = typename Team::Scalar; \
  using Count = typename Team::Count;   \
  using Mask = typename Team::Mask;     \
  using Math = typename Team::Math;     \
  using Rule = Rules<Math>
