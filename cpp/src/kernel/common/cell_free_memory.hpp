// Where a cell-free network's arrays lie in the memory after its team's per-user arrays.
//
// The sizes follow from the shape alone, since the host cannot read who serves whom on a GPU. An
// index takes the room of one number.
#pragma once

#include "kernel/common/portable.hpp"

namespace powernet::detail {

/// No team takes more indices together, or works on more rows at a time.
constexpr int widest_strip = 32, most_strips = 8;

/// Arrays over the users. All but the first hold indices.
enum class UserRow {
  strongest_gain,
  serving_aps,   // how many
  order,         // the users who may send, sorted by pilot
  group,         // of the users who share this one's pilot
  group_start,   // in `order`, for each group and one more
  first_pair,    // in an array of pairs
  first_packed,  // in Matrix::packed, or -1
  by_pilot,      // scratch, while sorting
  totals,        // of the enumeration below
  count
};
enum class Total { served_users, groups, links, holds_weights };

/// Arrays over the APs.
enum class ApRow { array_gain, of_the_link, count = of_the_link + 6 };

/// Arrays with a row of APs for each user, and one row more.
enum class Matrix {
  gains,
  serving,  // the indices of a user's serving APs. The place of one is called an entry
  packed,   // copies of the gains at a user's entries, for each user of its group
  of_the_link = packed + 2,
  count = of_the_link + 15
};

class CellFreeMemory {
 public:
  static constexpr int strip_rows = 6, pair_arrays = 2;

  /// A row has room for one AP more, which nobody hears. Its length is an odd number of strips, so
  /// that a column does not crowd a few sets of the cache.
  POWERNET_ANYWHERE CellFreeMemory(int users, int aps, int pilot_length)
      : stride(rounded(aps + 1) | widest_strip),
        matrix_size((users + 1) * stride),
        user_room_(rounded((users > pilot_length ? users : pilot_length) + 4)),
        pair_room_(rounded(users * users)) {}

  POWERNET_ANYWHERE int start(UserRow row) const { return int(row) * user_room_; }
  POWERNET_ANYWHERE int start(ApRow row) const { return start(UserRow::count) + int(row) * stride; }
  /// Scratch, of which each strip has its own.
  POWERNET_ANYWHERE int strip_start(int strip, int row) const {
    return start(ApRow::count) + (strip * strip_rows + row) * stride;
  }
  /// A number for each user and each user of its group.
  POWERNET_ANYWHERE int pairs_start(int array) const {
    return strip_start(most_strips, 0) + array * pair_room_;
  }
  POWERNET_ANYWHERE int start(Matrix matrix) const {
    return pairs_start(pair_arrays) + int(matrix) * matrix_size;
  }

  const int stride, matrix_size;

 private:
  static POWERNET_ANYWHERE int rounded(int count) {
    return (count + widest_strip - 1) & -widest_strip;
  }

  const int user_room_, pair_room_;
};

}  // namespace powernet::detail
