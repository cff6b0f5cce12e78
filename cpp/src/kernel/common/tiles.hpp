// The usual loops over a team's tiles. A term is a number, an array, or a function of the tile.
#pragma once

#include "kernel/common/arrays.hpp"
#include "kernel/common/rules.hpp"
#include "kernel/common/task.hpp"

namespace powernet::detail {

template <class Team, class Term>
POWERNET_INLINE typename Team::Value term_at(const Team& team, const Term& term, int n) {
  if constexpr (std::is_arithmetic_v<Term>)
    return Team::Math::splat(typename Team::Real(term));
  else if constexpr (std::is_enum_v<Term>)
    return team.get(term, n);
  else
    return term(n);
}

template <class Team, class Array, class Term>
POWERNET_INLINE void fill(const Team& team, Array array, Term term) {
  team.each_tile([&](int n) INLINED { team.set(array, n, term_at(team, term, n)); });
}

/// For an array that other members read next.
template <class Team, class Array, class Term>
POWERNET_INLINE void fill_and_sync(const Team& team, Array array, Term term) {
  fill(team, array, term);
  team.sync();
}

template <class Team, class Term>
POWERNET_INLINE void sum_by_cell(const Team& team, Cell totals, Term term) {
  team.each_tile([&](int n) INLINED { team.add_to_cell(n, term_at(team, term, n)); });
  team.sum_cells(totals);
}

template <class Team, class Term>
POWERNET_INLINE auto sum_over(const Team& team, Term term) {
  auto sum = Team::Math::splat(0);
  team.each_tile([&](int n) INLINED { sum = sum + term_at(team, term, n); });
  return team.sum(sum);
}

template <class Team, class Term>
POWERNET_INLINE auto max_over(const Team& team, Term term, typename Team::Real at_least = 0) {
  auto most = Team::Math::splat(at_least);
  team.each_tile([&](int n) INLINED { most = Team::Math::max(term_at(team, term, n), most); });
  return team.max(most);
}

}  // namespace powernet::detail
