// The per-user arrays of one network's workspace. Powers are fractions of the user's limit.
//
// These are the arrays by which the parts talk. A link model, a method and an objective each number
// their private ones from zero, through the functions below.
#pragma once

#include "common/portable.hpp"

namespace powernet::detail {

/// Arrays that users of other cells read.
enum class Shared {
  pilot,    // q
  data,     // p
  price,    // y: what a unit of disturbance costs this user
  scratch,  // no phase leaves anything here for the next
  of_the_link,
  of_the_paper = of_the_link + 2,  // how many its problem uses
  count = of_the_link + 5
};

/// One number for each cell, which all users read.
enum class Cell { of_the_link, count = of_the_link + 2 };

/// Arrays that only their own user reads.
enum class Own {
  limit_mw,  // zero for inactive users and padding
  weight,    // scaled to at most 1
  sinr,
  drive,  // the numerator of the method's step
  saved_pilot,
  saved_data,  // the point that a restart goes to
  of_the_link,
  of_the_method = of_the_link + 3,
  scratch = of_the_method + 2,  // as above. A team's add_to_cell may overwrite it
  more_scratch,
  of_the_paper,                // how many its problem uses
  power_price = of_the_paper,  // what a step charges for sending at the limit throughout a block
  best_pilot,
  best_data,  // the best point seen, for an objective whose steps may lose
  more_of_the_link,
  of_the_objective = more_of_the_link + 4,
  count = of_the_objective + 13
};

/// One of the task's `extra_rows` arrays, which only their own user writes.
struct Extra {
  int row;
};

template <auto first, auto end, int index>
constexpr auto private_array() {
  static_assert(int(first) + index < int(end), "make room for it in the enumeration");
  return decltype(first)(int(first) + index);
}

template <int index>
constexpr Shared shared_link_array = private_array<Shared::of_the_link, Shared::count, index>();
template <int index>
constexpr Cell cell_link_array = private_array<Cell::of_the_link, Cell::count, index>();
template <int index>
constexpr Own link_array = private_array<Own::of_the_link, Own::of_the_method, index>();
template <int index>
constexpr Own more_link_array =
    private_array<Own::more_of_the_link, Own::of_the_objective, index>();
template <int index>
constexpr Own method_array = private_array<Own::of_the_method, Own::scratch, index>();
template <int index>
constexpr Own objective_array = private_array<Own::of_the_objective, Own::count, index>();

}  // namespace powernet::detail
