// One network of the caller's batch, and the team that works on it.
#pragma once

#include "kernel/common/tiles.hpp"

namespace powernet::detail {

template <class Team>
struct Network {
  using Real = typename Team::Real;

  POWERNET_INLINE Network(const Team& its_team, const Task<Real>& its_task, std::int64_t its_index)
      : team(its_team),
        task(its_task),
        index(its_index),
        cells(task.problem.cells),
        users(task.problem.users),
        gains(own_gains()),
        seating(seating_of(task.problem.pilots)) {}

  /// Call visit(cell, user, slot) for this thread's users.
  template <class Visit>
  POWERNET_INLINE void each_user(Visit visit) const {
    team.each_user(cells, users, [&](int cell, int user) INLINED {
      visit(cell, user, team.slot(cell, seating.column(cell, user)));
    });
  }

  /// Call visit(cell, slot) for this thread's slots, with a user or not.
  template <class Visit>
  POWERNET_INLINE void each_slot(Visit visit) const {
    team.each_user(cells, task.columns,
                   [&](int cell, int column) INLINED { visit(cell, team.slot(cell, column)); });
  }

  /// As a team of several networks has it: visit(network) for each.
  template <class Visit>
  POWERNET_INLINE void each(Visit visit) const {
    visit(*this);
  }

  /// To a result in which user k is in column k. False where there is no fast way.
  POWERNET_INLINE bool copy_out(Own array, Real* batch) const {
    team.copy_out(array, batch + index * cells * users);
    return true;
  }

  POWERNET_INLINE Real read(const PerUser<Real>& values, int cell, int user) const {
    return at(values, index, cell, user);
  }

  POWERNET_INLINE Real gain(int bs, int cell, int user) const {
    return gains[(bs * cells + cell) * users + user];
  }

  POWERNET_INLINE bool is_active(int cell, int user) const {
    return (task.terms.signal ? task.terms.signal[index * cells + cell] : gain(cell, cell, user)) >
           0;
  }

  const Team& team;
  const Task<Real>& task;
  const std::int64_t index;
  const int cells, users;
  const Real* const gains;
  const Seating seating;

 private:
  /// A cell-free network is one cell, with each user's strongest gain. Loading finds those.
  POWERNET_INLINE const Real* own_gains() const {
    std::int64_t matrix = index;
    if constexpr (is_general<Team>) {
      if (is_cell_free(task.model)) return team.spare_memory();
      matrix = task.terms.couplings.of(index);
    }
    return task.problem.gains + matrix * cells * cells * users;
  }

  POWERNET_INLINE Seating seating_of(const PerUser<std::int32_t>& pilots) const {
    return {pilots.data ? pilots.data + index * pilots.network_stride : nullptr, pilots.cell_stride,
            pilots.user_stride, users};
  }
};

}  // namespace powernet::detail
