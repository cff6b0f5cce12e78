// Some pilots' users and gains, with a network in each vector lane. kernel/common/team.hpp
// describes what a block offers.
//
// A pilot's record is rows of a vector for each cell: the arrays, and then the gains by distance,
//     row d, cell i = b[i, (i + d) mod L]
// A slot is a cell of the pilot that each_tile has come to. With L fixed, all offsets are
// constants.
#pragma once

#include "cpu/pack.hpp"
#include "cpu/sums.hpp"
#include "kernel/common/arrays.hpp"
#include "kernel/common/team.hpp"

namespace powernet::detail {
namespace {

constexpr int most_cells_in_lanes = 16;

/// Rows of a record. Only the paper's problem runs in lanes.
constexpr int row_of(Shared array) { return int(array); }
constexpr int row_of(Own array) { return int(Shared::of_the_paper) + int(array); }
constexpr int first_gain_row = row_of(Own::of_the_paper);

/// In vectors. Odd, so that records do not compete for the same lines of the cache.
constexpr int record_size(int cells) { return (first_gain_row + cells) * cells | 1; }

/// What the pilots have in common.
template <class Real>
struct CellRows {
  using Row = typename Simd<Real>::Vector[most_cells_in_lanes];
  Row arrays[int(Cell::count)], partial_sums[PartialSums<Real>::count];
};

/// A tile is `width` cells. Without `fixed_cells`, they are counted at run time.
template <class RealType, int fixed_cells, int width>
class PilotBlock {
 public:
  using Real = RealType;
  using Math = PackMath<Real, width>;
  using Value = typename Math::Value;
  using Scalar = Lanes<Real>;
  using Count = Lanes<Real, LaneInteger<Real>>;
  using Mask = LaneMask<Real>;
  using Vector = typename Math::Vector;
  static_assert(fixed_cells ? fixed_cells % width == 0 : width == 1);

  /// The pilots from `begin` to `end`.
  POWERNET_INLINE PilotBlock(int cells, int begin, int end, CellRows<Real>* of_cells,
                             Vector* records)
      : cells_(cells), begin_(begin), end_(end), of_cells_(of_cells), records_(records) {}

  template <class Visit>
  POWERNET_INLINE void each_tile(Visit visit) const {
    each_pilot([&]() INLINED {
      count_up<width>(0, [&](int n) INLINED {
        visit(n);
        sync();
      });
    });
  }

  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    count_up<1>(1, [&](int d) INLINED {
      const int other = n + d < cells() ? n + d : n + d - cells();
      visit(direction == Direction::incoming ? tile(row(first_gain_row + d), n)
                                             : tile(row(first_gain_row + cells() - d), other),
            other);
    });
  }

  POWERNET_INLINE Value own_snr(int n) const { return tile(row(first_gain_row), n); }
  POWERNET_INLINE Value get(Cell array, int n) const {
    return tile(of_cells_->arrays[int(array)], n);
  }
  template <class Array>
  POWERNET_INLINE Value get(Array array, int n) const {
    return tile(row(row_of(array)), n);
  }
  template <class Array>
  POWERNET_INLINE void set(Array array, int n, Value x) const {
    Math::put(row(row_of(array)) + n, x);
  }
  POWERNET_INLINE void add_to_cell(int n, Value x) const {
    Vector* sums = of_cells_->partial_sums[part()];
    Math::put(sums + n, tile(sums, n) + x);
  }
  POWERNET_INLINE Scalar max(Value x) const { return Scalar(Math::largest(x)); }

  /// The compiler would otherwise carry loads over to the next tile or stage, by way of the stack.
  POWERNET_INLINE void sync() const { asm volatile("" ::: "memory"); }

  // For the team.

  template <class OverCells>
  POWERNET_INLINE void add_up(Own array, OverCells over_cells, Vector* partial_sums) const {
    each_pilot([&]() INLINED {
      partial_sums[part()] +=
          over_cells(cells(), [&](int n) INLINED { return row(row_of(array))[n]; });
    });
  }

  /// Turn the gains into SNRs at full power, and give the largest.
  POWERNET_INLINE Vector normalise(Real inverse_noise_mw) const {
    Value largest = Math::splat(0);
    each_tile([&](int n)
                  INLINED { set(Shared::scratch, n, get(Own::limit_mw, n) * inverse_noise_mw); });
    each_tile([&](int n) INLINED {
      int d = 0;
      const auto scale = [&](Value gain, int sender) INLINED {
        const Value b = gain * get(Shared::scratch, sender);
        Math::put(row(first_gain_row + d++) + n, b);
        largest = Math::max(b, largest);
      };
      scale(own_snr(n), n);
      each_other_cell(Direction::incoming, n, scale);
    });
    return Math::largest(largest);
  }

 protected:
  POWERNET_INLINE int cells() const { return fixed_cells ? fixed_cells : cells_; }

  int cells_, begin_, end_;
  CellRows<Real>* of_cells_;
  Vector* records_;

 private:
  template <class Visit>
  POWERNET_INLINE void each_pilot(Visit visit) const {
    record_ = records_ + begin_ * record_size(cells());
    for (pilot_ = begin_; pilot_ < end_; ++pilot_, record_ += record_size(cells())) visit();
  }

  /// To the number of cells.
  template <int step, class Visit>
  POWERNET_INLINE void count_up(int from, Visit visit) const {
    if constexpr (fixed_cells) {
#pragma GCC unroll 16
      for (int i = from; i < fixed_cells; i += step) visit(i);
    } else {
      for (int i = from; i < cells_; ++i) visit(i);
    }
  }

  POWERNET_INLINE unsigned part() const { return unsigned(pilot_) % PartialSums<Real>::count; }
  POWERNET_INLINE Vector* row(int number) const { return record_ + number * cells(); }
  POWERNET_INLINE Value tile(const Vector* from, int n) const {
    return Math::around(from, n, cells());
  }

  mutable int pilot_ = 0;
  mutable Vector* record_ = nullptr;
};

}  // namespace
}  // namespace powernet::detail
