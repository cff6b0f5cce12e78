// A cell-free network in its team's spare memory: who serves whom, and who shares a pilot.
//
// Work goes by the rows of users. A user's row has an entry for each AP that serves it, so it costs
// nothing for the others. cluster_loading.hpp fills all this in.
#pragma once

#include "kernel/common/cell_free_memory.hpp"
#include "kernel/common/tiles.hpp"

namespace powernet::detail {

template <int index>
constexpr ApRow link_ap_row = private_array<ApRow::of_the_link, ApRow::count, index>();
template <int index>
constexpr Matrix link_matrix = private_array<Matrix::of_the_link, Matrix::count, index>();

/// A user who may send.
struct ServedUser {
  int index, entries;
  const int* aps;      // of its entries
  const int* members;  // of its group, itself among them
  int group, group_size, rank;
  int first_pair, first_packed;

  /// In an array of pairs: this user's number for a member, and that member's for this user.
  POWERNET_INLINE int pair_to(int member) const { return first_pair + member; }
  POWERNET_INLINE int pair_from(int member) const {
    return first_pair + (member - rank) * group_size + rank;
  }
};

template <class Team>
class Clusters {
  POWERNET_TYPES_OF(Team);
  using Rows = typename Team::Rows;

 public:
  POWERNET_INLINE Clusters(const Team& team, const Task<Real>& task)
      : aps(task.cell_free.aps),
        layout(task.problem.users, aps, int(task.pilot_length)),
        memory_(team.spare_memory()) {}

  template <class Array>
  POWERNET_INLINE Real* numbers(Array array) const {
    return memory_ + layout.start(array);
  }
  template <class Array>
  POWERNET_INLINE int* indices(Array array) const {
    return reinterpret_cast<int*>(numbers(array));
  }
  POWERNET_INLINE Real* row(Matrix matrix, int number) const {
    return numbers(matrix) + number * layout.stride;
  }
  POWERNET_INLINE int* index_row(Matrix matrix, int user) const {
    return indices(matrix) + user * layout.stride;
  }
  POWERNET_INLINE Real* pairs(int array) const { return memory_ + layout.pairs_start(array); }
  /// This strip's own. `heard` overwrites the first.
  POWERNET_INLINE Real* scratch(int number) const {
    return memory_ + layout.strip_start(Rows::number(), number);
  }
  POWERNET_INLINE int& total(Total what) const { return indices(UserRow::totals)[int(what)]; }

  /// By its place in UserRow::order.
  POWERNET_INLINE ServedUser served(int place) const {
    const int *order = indices(UserRow::order), *start = indices(UserRow::group_start);
    const int user = order[place], group = indices(UserRow::group)[user], first = start[group];
    return {user,
            indices(UserRow::serving_aps)[user],
            index_row(Matrix::serving, user),
            order + first,
            group,
            start[group + 1] - first,
            place - first,
            indices(UserRow::first_pair)[user],
            indices(UserRow::first_packed)[user]};
  }

  /// Call visit(user) with a strip for each.
  template <class Visit>
  POWERNET_INLINE void each_row(Visit visit) const {
    Rows::each_row(total(Total::served_users), [&](int place) INLINED { visit(served(place)); });
  }

  /// Call visit(user) with a thread for each.
  template <class Visit>
  POWERNET_INLINE void each_user(Visit visit) const {
    Rows::each_index(total(Total::served_users), [&](int place) INLINED { visit(served(place)); });
  }

  /// Call visit(user's index) for all of a group.
  template <class Visit>
  POWERNET_INLINE void each_member(int group, Visit visit) const {
    const int *order = indices(UserRow::order), *start = indices(UserRow::group_start);
    POWERNET_NO_UNROLL
    for (int place = start[group], end = start[group + 1]; place < end; ++place)
      visit(order[place]);
  }

  /// Matrix::gains of a member of the user's group, at the user's entries.
  POWERNET_INLINE const Real* heard(const ServedUser& user, int member) const {
    if (user.first_packed >= 0) return packed(user, member);
    if (user.entries == aps) return row(Matrix::gains, user.members[member]);
    return gathered(user, member, scratch(0));
  }

  POWERNET_INLINE Real* packed(const ServedUser& user, int member) const {
    return numbers(Matrix::packed) + user.first_packed + member * padded(user.entries);
  }

  POWERNET_INLINE const Real* gathered(const ServedUser& user, int member, Real* to) const {
    return gather_row(row(Matrix::gains, user.members[member]), user.aps, user.entries, to);
  }

  /// Values for all APs, at a user's entries.
  static POWERNET_NO_INLINE Real* gather_row(const Real* by_ap, const int* aps, int length,
                                             Real* to) {
    fill_row(length, to, [&](int e) INLINED { return Rows::gather(by_ap, aps + e); });
    return to;
  }

  static POWERNET_INLINE int padded(int length) {
    return (length + Rows::width - 1) & -Rows::width;
  }

  // The usual loops along a row. A term is a function of the place.

  template <class Term>
  static POWERNET_INLINE void fill_row(int length, Real* to, Term term) {
    Rows::along(length, [&](int i) INLINED { Rows::store(to + i, term(i)); });
  }

  template <class Term>
  static POWERNET_INLINE Real sum_row(int length, Term term) {
    Value sum = Rule::zero();
    Rows::along(length, [&](int i) INLINED { sum = sum + term(i); });
    return Rows::sum(sum);
  }

  static POWERNET_INLINE Real dot(int length, const Real* first, const Real* second) {
    Value sum = Rule::zero();
    Rows::along(length, [&](int i) INLINED {
      sum = Math::fma(Rows::load(first + i), Rows::load(second + i), sum);
    });
    return Rows::sum(sum);
  }

  static POWERNET_INLINE void add_scaled(int length, const Real* terms, Real factor, Real* to) {
    fill_row(length, to, [&](int i) INLINED {
      return Math::fma(Rows::load(terms + i), Math::splat(factor), Rows::load(to + i));
    });
  }

  static POWERNET_INLINE void clear(int length, Real* to) {
    fill_row(length, to, [](int) INLINED { return Rule::zero(); });
  }

  const int aps;
  const CellFreeMemory layout;

 private:
  Real* const memory_;
};

}  // namespace powernet::detail
