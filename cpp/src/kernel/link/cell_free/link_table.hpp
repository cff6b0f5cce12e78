// The downlink's serving links in the order of their APs, so that an AP's sums stay in one lane.
//
// A strip of APs has a block of rows: the first link of each, then the second, and so on. Where an
// AP has fewer, the place is empty, and reads as zero in every array. An index leads from each
// link to its user's entry, and one back.
#pragma once

#include "kernel/network/clusters.hpp"

namespace powernet::detail {

/// The arrays of the links' powers, which are fractions of the largest budget.
struct LinkPowers {
  static constexpr Matrix evaluated = link_matrix<0>, proposed = link_matrix<1>;
  static constexpr Matrix best = link_matrix<2>, trailing = link_matrix<3>, summed = link_matrix<4>;
};

template <class Team>
class LinkTable : public Clusters<Team> {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Rows = typename Team::Rows;
  using Base = Clusters<Team>;
  static constexpr Matrix user_of_link = link_matrix<5>, entry_of_link = link_matrix<6>;
  static constexpr Matrix link_of_entry = link_matrix<7>;
  static constexpr ApRow block_start = link_ap_row<0>;  // for each strip of APs, and one more

 public:
  using Base::aps, Base::indices, Base::numbers, Base::layout;
  using Math = typename Team::Math;
  /// Where the arrays of whoever uses this table begin.
  static constexpr int first_free_matrix = 8, first_free_row = 1;

  POWERNET_INLINE LinkTable(const Team& team, const Task<Real>& task)
      : Base(team, task), team_(team) {}

  /// Once the users are grouped.
  POWERNET_PHASE void build() const {
    int *start = indices(block_start), *links_of_ap = reinterpret_cast<int*>(this->scratch(0));
    // One strip takes the users in turn, so that the order is always the same.
    const auto each_link_in_turn = [&](auto visit) INLINED {
      Rows::each_lane(this->padded(aps), [&](int ap) INLINED { links_of_ap[ap] = 0; });
      POWERNET_NO_UNROLL
      for (int place = 0; place < this->total(Total::served_users); ++place) {
        const ServedUser user = this->served(place);
        Rows::sync();
        Rows::each_lane(user.entries,
                        [&](int e) INLINED { visit(user, e, links_of_ap[user.aps[e]]++); });
      }
      Rows::sync();
    };
    Rows::each_row(1, [&](int) INLINED {
      each_link_in_turn([](const ServedUser&, int, int) INLINED {});
      if (!Rows::leads()) return;
      int links = start[0] = 0;
      POWERNET_NO_UNROLL
      for (int block = 0; block * Rows::width < aps; ++block) {
        int most = 0;
        POWERNET_NO_UNROLL
        for (int ap = block * Rows::width; ap < (block + 1) * Rows::width; ++ap)
          most = links_of_ap[ap] > most ? links_of_ap[ap] : most;
        start[block + 1] = links += most * Rows::width;
      }
      this->total(Total::links) = links;
    });
    team_.sync();
    const int links = this->total(Total::links);
    Rows::each_index(links, [&](int link) INLINED {
      indices(user_of_link)[link] = 0, indices(entry_of_link)[link] = layout.matrix_size - 1;
    });
    this->each_row([&](const ServedUser& user) INLINED {
      Rows::each_lane(this->padded(user.entries), [&](int e) INLINED {
        this->index_row(link_of_entry, user.index)[e] = links;
      });
    });
    team_.sync();
    Rows::each_row(1, [&](int) INLINED {
      each_link_in_turn([&](const ServedUser& user, int e, int earlier) INLINED {
        const int link = first_link(user.aps[e]) + earlier * Rows::width;
        indices(user_of_link)[link] = user.index;
        indices(entry_of_link)[link] = user.index * layout.stride + e;
        this->index_row(link_of_entry, user.index)[e] = link;
      });
    });
    team_.sync();
  }

  /// Empty places lead to a last element, which must be zero. The array may be by link or by entry.
  POWERNET_INLINE void prepare(Matrix array) const {
    Rows::across(this->total(Total::links) + 1,
                 [&](int link) INLINED { set(array, link, Math::splat(0)); });
    if (team_.is_leader()) numbers(array)[layout.matrix_size - 1] = 0;
  }

  /// Call visit(link), in no order.
  template <class Visit>
  POWERNET_INLINE void each_link(Visit visit) const {
    team_.sync();
    Rows::across(this->total(Total::links), visit);
    team_.sync();
  }

  /// Call visit(link) for each of the APs at `ap`.
  template <class Visit>
  POWERNET_INLINE void each_link_of(int ap, Visit visit) const {
    const int end = indices(block_start)[unsigned(ap) / Rows::width + 1];
    POWERNET_NO_UNROLL
    for (int link = first_link(ap); link < end; link += Rows::width) visit(link);
  }

  template <class Array>
  POWERNET_INLINE Value get(Array array, int place) const {
    return Rows::load(numbers(array) + place);
  }
  template <class Array>
  POWERNET_INLINE void set(Array array, int place, Value x) const {
    Rows::store(numbers(array) + place, x);
  }

  /// Of the link's user.
  POWERNET_INLINE Value get(Own array, int link) const {
    return team_.gather(array, indices(user_of_link) + link);
  }
  POWERNET_INLINE Value from_entry(Matrix by_entry, int link) const {
    return Rows::gather(numbers(by_entry), indices(entry_of_link) + link);
  }
  POWERNET_INLINE Value from_link(Matrix by_link, const ServedUser& user, int e) const {
    return Rows::gather(numbers(by_link), this->index_row(link_of_entry, user.index) + e);
  }

  /// Only active users have links.
  friend POWERNET_INLINE Value if_active(const LinkTable&, int, Value value) { return value; }

 private:
  POWERNET_INLINE int first_link(int ap) const {
    return indices(block_start)[unsigned(ap) / Rows::width] + int(unsigned(ap) % Rows::width);
  }

  const Team team_;
};

}  // namespace powernet::detail
