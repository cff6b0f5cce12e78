// The per-user arrays of one network's workspace. Powers are fractions of the user's limit.
#pragma once

#include <cstdint>

#include "algorithm/portable.hpp"

namespace powernet::detail {

/// Arrays that users of other cells read.
enum class Shared {
  pilot,        // q
  data,         // p
  product,      // q p
  price,        // y: what a unit of interference costs this user
  pilot_price,  // y B
  cell_total,   // a sum over the user's cell
  count
};

/// Arrays that only their own user reads.
enum class Own {
  limit_mw,        // zero for inactive users and padding
  weight,          // scaled to at most 1
  received_pilot,  // A
  received_data,   // B, less the noise
  coherent,        // the pilot-contamination sum: in D, then in Z
  cell_term,       // this user's term of cell_total
  sinr,
  earlier_sinr,  // at the evaluation before
  drive,         // numerator of the update rule
  saved_pilot,
  saved_data,  // the point that a restart goes to
  plain_pilot,
  plain_data,  // the last step before momentum
  best_pilot,
  best_data,

  // From here on, only the fair objectives use them.
  log_sinr,
  share,  // lambda
  trailing_pilot,
  trailing_data,  // where momentum pushes away from
  summed_pilot,
  summed_data,
  summed_share,  // over max-min's window
  count
};

constexpr int own_arrays(bool fair) { return int(fair ? Own::count : Own::log_sinr); }

template <class Team, class From>
POWERNET_INLINE void copy_powers(const Team& team, From pilot, From data, Own to_pilot,
                                 Own to_data) {
  team.each_tile([&](int n) POWERNET_LAMBDA {
    team.set(to_pilot, n, team.get(pilot, n));
    team.set(to_data, n, team.get(data, n));
  });
}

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
template <class Real>
struct GainRange {
  bool valid;
  Real largest_gain, largest_snr;
};

}  // namespace powernet::detail
