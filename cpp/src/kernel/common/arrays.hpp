// The per-user arrays of one network's workspace. Powers are fractions of the user's limit.
//
// These are the arrays by which the parts talk. A link model, a method and an objective each number
// their private ones from zero, through the functions below.
#pragma once

#include "kernel/common/portable.hpp"

namespace powernet::detail {

/// Arrays that users of other cells read.
enum class Shared {
  pilot,    // q
  data,     // p
  price,    // y: what a unit of disturbance costs this user
  scratch,  // no phase leaves anything here for the next
  of_the_link,
  of_the_paper = of_the_link + 2,  // how many arrays the paper's problem uses
  count = of_the_link + 5
};

/// One number for each cell, which all users read.
enum class Cell { of_the_link, count = of_the_link + 2 };

constexpr int remembered_steps = 5;

/// Arrays that only their own user reads.
enum class Own {
  limit_mw,  // zero for inactive users and padding
  weight,    // scaled to at most 1
  sinr,
  drive,  // the numerator of the method's step, which for mm is lambda
  // The proposed powers, where a restart goes. A step leaves the powers from before it here.
  saved_pilot,
  saved_data,
  of_the_link,
  of_the_method = of_the_link + 3,
  scratch = of_the_method + 2,  // no phase leaves anything here. add_to_cell may overwrite it
  more_scratch,
  of_the_paper,  // how many arrays the paper's problem uses
  // The SINR is their product. Apart, they keep a range that the float type lacks.
  sinr_factor = of_the_paper,
  other_sinr_factor,
  most_sinr_per_power,  // an SINR is below this times the data power
  has_target,           // 1 or 0. A user who cannot be heard has none, whatever its target_se
  target_se,
  target_sinr,
  target_log_sinr,
  cap_sinr,
  best_pilot,
  best_data,
  more_of_the_link,
  temporary = more_of_the_link + 4,  // proposing a start may overwrite all arrays from here on
  trailing_pilot = temporary,        // where momentum between whole steps pushes away from
  trailing_data,
  summed_pilot,  // over a window of steps
  summed_data,
  of_the_objective,
  recent_moves = of_the_objective + 7,  // of both powers and of lambda, for extrapolation
  count = recent_moves + 3 * remembered_steps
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
constexpr Own more_link_array = private_array<Own::more_of_the_link, Own::temporary, index>();
template <int index>
constexpr Own temporary_array = private_array<Own::temporary, Own::count, index>();
template <int index>
constexpr Own method_array = private_array<Own::of_the_method, Own::scratch, index>();
template <int index>
constexpr Own objective_array = private_array<Own::of_the_objective, Own::recent_moves, index>();

}  // namespace powernet::detail
