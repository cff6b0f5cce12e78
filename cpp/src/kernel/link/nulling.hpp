// What zero-forcing means on both links. A BS nulls the pilots of its own active users, even silent
// ones, or under full_zf all pilots. Each costs it an antenna.
#pragma once

#include "kernel/network/checking.hpp"

namespace powernet::detail {

/// Set `nulled` to 1 or 0, and `spare` to the array gain G. It uses the Cell array `counted`.
template <class Team>
POWERNET_PHASE void note_nulls(const Network<Team>& network, Checks<Team>& checks, Own nulled,
                               Own spare, Cell counted) {
  using Real = typename Team::Real;
  const Team team = network.team;
  const Task<Real>& task = network.task;
  const bool full = task.scheme == Scheme::full_zf;
  fill(team, nulled, 0);
  fill_and_sync(team, spare, task.antennas);
  if (task.scheme == Scheme::zf) {
    network.each_user([&](int cell, int user, int slot) INLINED {
      team.element(nulled, slot) = network.gain(cell, cell, user) > 0;
    });
  }
  team.sync();
  sum_by_cell(team, counted, nulled);
  network.each_slot([&](int cell, int slot) INLINED {
    const Real antennas = Real(at(task.problem.antennas, network.index, cell, 0));
    const Real left = antennas - (full ? task.pilot_length : team.element(counted, slot));
    if (full) team.element(nulled, slot) = 1;
    team.element(spare, slot) = left;
    if (antennas < 1 || antennas > task.antennas)
      checks.report(Fault::antennas, cell * network.users);
    else if (left < 1)
      checks.report(Fault::too_few_antennas, cell * network.users);
  });
  team.sync();
}

/// A sum over a pilot's users, less one of them, would cancel where that one dominates. So it is
/// kept as its largest term and the rest.
template <class Math>
struct Parted {
  typename Math::Value largest, rest;

  POWERNET_INLINE void add(typename Math::Value term) {
    rest = rest + Math::min(largest, term);
    largest = Math::max(largest, term);
  }

  POWERNET_INLINE auto whole() const { return largest + rest; }
  /// `term` must have the very bits that were added.
  POWERNET_INLINE auto without(typename Math::Value term) const { return rest + (largest - term); }
};

/// What a BS receives on a pilot, noise included. `sent(n)` is a user's power times the length.
template <class Team, class Sent, class Math = typename Team::Math>
POWERNET_INLINE Parted<Math> parted_pilots(const Team& team, int n, Sent sent) {
  Parted<Math> pilots{team.own_snr(n) * sent(n), Math::splat(1)};
  team.each_other_cell(Direction::incoming, n,
                       [&](auto b, int other) INLINED { pilots.add(b * sent(other)); });
  return pilots;
}

}  // namespace powernet::detail
