// One network in the vector lanes of one core. kernel/common/team.hpp describes the interface.
//
// User k of cell i sits in slot n = i K + k. Gains are stored by the distance d between two cells,
//     incoming[d][n] = b[i, (i + d) mod L, k]        outgoing[d][n] = b[(i + d) mod L, i, k]
// and shared arrays are stored twice in a row, so the partner of slot n is simply n + d K. Every
// sum is then a multiply-add over contiguous floats, and one network is as fast as a batch.
#pragma once

#include "cpu/cpu_member.hpp"
#include "cpu/interrupt.hpp"
#include "cpu/pack.hpp"
#include "cpu/sums.hpp"
#include "kernel/common/tiles.hpp"

namespace powernet::detail {
namespace {

/// Each number of `totals` becomes the sum of its row of `terms`. Both need a vector to spare.
template <class Real>
POWERNET_PHASE void sum_rows(const Real* terms, int rows, int columns, Real* totals) {
  typedef Real Parts __attribute__((vector_size(16)));
  using One = Simd<Real>;
  constexpr int count = PartialSums<Real>::count;
  const auto with = [&](int whole) INLINED {
    Parts numbers{};
    for (int i = 0; i < count; ++i) numbers[i] = Real(i);
    const auto inside = numbers < Real(columns - whole * count);
    // A store may run into the next row, which is written later.
    for (std::ptrdiff_t first = 0; first < rows * columns; first += columns) {
      const auto parts = [&](int i) INLINED {
        Parts loaded;
        __builtin_memcpy(&loaded, terms + first + i * count, sizeof loaded);
        return loaded;
      };
      Parts sums{};
#pragma GCC unroll 2
      for (int i = 0; i < whole; ++i) sums += parts(i);
      sums += inside ? parts(whole) : Parts{};
      const Real sum = PartialSums<Real>::total([&](int i) INLINED { return sums[i]; });
#pragma GCC unroll 2
      for (int k = 0; k <= whole * count; k += One::lanes)
        One::store(totals + first + k, One::splat(sum));
    }
  };
  const int whole = (columns - 1) / count;  // the usual cases shed their inner loops
  whole == 0 ? with(0) : whole == 1 ? with(1) : whole == 2 ? with(2) : with(whole);
}

/// A tile is `width` registers. Unless `general`, it has the arrays of the paper's problem alone,
/// without holes that would crowd the cache, and its totals have the bits of the lanes'.
template <class RealType, int width, bool general = false>
class CpuTeam : public TeamOfOneNetwork<RealType>, public CpuMember {
 public:
  using Real = RealType;
  using Math = PackMath<Real, width>;
  using Value = typename Math::Value;

 protected:
  using One = Simd<Real>;
  using Vector = typename One::Vector;
  static constexpr int lanes = One::lanes, tile = width * lanes;
  static constexpr int own_arrays = int(general ? Own::count : Own::of_the_paper);
  static constexpr int shared_arrays = int(general ? Shared::count : Shared::of_the_paper);
  static constexpr Shared spare = Shared(shared_arrays + int(Cell::count));  // for this team alone
  static constexpr int rows = own_arrays + 2 * (int(spare) + 1);

 public:
  static int padded(int slots) { return (slots + tile - 1) / tile * tile; }

  static std::size_t workspace_size(int cells, int columns, int extra_rows) {
    return std::size_t(padded(cells * columns) + lanes) *
           std::size_t(rows + 2 * cells + extra_rows);
  }

  CpuTeam(int cells, int columns, Real* workspace, Pacer& pacer)
      : cells_(cells),
        columns_(columns),
        slots_(cells * columns),
        tiles_(padded(slots_) / tile),
        workspace_(workspace),
        pacer_(&pacer) {}

  /// Call visit(n) with the first slot of each tile. The last tile goes first, so that its padding
  /// is overwritten by the second copy of a shared array and not the other way round.
  template <class Visit>
  POWERNET_INLINE void each_tile(Visit visit) const {
    for (int n = padded() - tile; n >= 0; n -= tile) visit(n);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    visit(*this);
  }

  /// Call visit(b, other) with the gain and the partner slot for each other cell.
  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    const Real* gain = tile_of(direction, n);
    for (int other = n + columns_; other < n + slots_; other += columns_)
      visit(Math::load_once(gain += tile), other);
  }

  POWERNET_INLINE int slot(int cell, int column) const { return cell * columns_ + column; }
  POWERNET_INLINE Value own_snr(int n) const { return Math::load(tile_of(Direction::incoming, n)); }
  template <class Array>
  POWERNET_INLINE Value get(Array array, int n) const {
    return Math::load(row(array) + n);
  }
  POWERNET_INLINE void set(Own array, int n, Value x) const { Math::store(row(array) + n, x); }
  POWERNET_INLINE void set(Extra array, int n, Value x) const { Math::store(row(array) + n, x); }
  POWERNET_INLINE void set(Shared array, int n, Value x) const {
    Math::store(row(array) + n, x);
    Math::store(row(array) + n + slots_, x);
  }
  template <class Array>
  POWERNET_INLINE Real& element(Array array, int slot) const {
    return row(array)[slot];
  }
  POWERNET_INLINE void copy_out(Own array, Real* out) const {
    __builtin_memcpy(out, row(array), sizeof(Real) * std::size_t(slots_));
  }

  POWERNET_INLINE void add_to_cell(int n, Value x) const { set(Own::scratch, n, x); }

  POWERNET_INLINE void sum_cells(Cell array) const {
    Real* totals = row(array);
    sum_rows(row(Own::scratch), cells_, columns_, totals);
    each_tile([&](int n) INLINED { Math::store(totals + slots_ + n, get(array, n)); });
  }

  POWERNET_INLINE Real total(Own array) const {
    return general ? sum_over(*this, array) : sum_network(array, SumOfTerms{});
  }
  POWERNET_INLINE Real total_log1p(Own array) const {
    return sum_network(array, SumOfLog1p<Real>{});
  }

  POWERNET_INLINE Real sum(Value x) const {
    return One::total(Math::fold(x, [](Vector a, Vector b) INLINED { return a + b; }))[0];
  }
  POWERNET_INLINE Real min(Value x) const { return -max(Math::splat(0) - x); }
  POWERNET_INLINE Real max(Value x) const { return One::largest(Math::largest(x)); }

  /// Rearrange, normalise and check `gains`, [bs, cell, user], in one pass.
  POWERNET_PHASE GainRange<Real> load_gains(const Real* gains, Seating seating,
                                            Real inverse_noise_mw) const {
    const CpuTeam team = *this;
    constexpr Own raw = Own::scratch;
    constexpr Shared scale = spare, snr = Shared::scratch;
    team.each_tile(
        [&](int n) INLINED { team.set(scale, n, team.get(Own::limit_mw, n) * inverse_noise_mw); });
    Vector invalid{}, largest_gain{}, largest_snr{};
    for (int d = 0; d < team.cells_ && !pacer_->stopped_after(team.slots_); ++d) {
      if (seating.pilots)
        team.seat_diagonal(gains, seating, d, team.row(raw));
      else
        team.gather_diagonal(gains, d, team.row(raw));
      team.each_tile([&](int n) INLINED {
        const Value gain = team.get(raw, n), b = gain * team.get(scale, n + d * team.columns_);
        Math::store(team.tile_of(Direction::incoming, n) + d * tile, b);
        team.set(snr, n, b);
#pragma GCC unroll 8
        for (int i = 0; i < width; ++i) {
          invalid = gain.part[i] >= 0 ? invalid : One::splat(1);
          largest_gain = One::max(gain.part[i], largest_gain);
          largest_snr = One::max(b.part[i], largest_snr);
        }
      });
      if (d == 0) continue;
      const int back = team.cells_ - d;
      team.each_tile([&](int n) INLINED {
        Math::store(team.tile_of(Direction::outgoing, n) + back * tile,
                    team.get(snr, n + back * team.columns_));
      });
    }
    return {One::largest(invalid) == 0, One::largest(largest_gain), One::largest(largest_snr)};
  }

  POWERNET_INLINE bool interrupted() const { return pacer_->stopped_after(cells_ * slots_); }

 protected:
  POWERNET_INLINE int padded() const { return tiles_ * tile; }
  POWERNET_INLINE Real* row(int index) const {
    return workspace_ + std::ptrdiff_t(padded() + lanes) * index;
  }
  POWERNET_INLINE Real* row(Own array) const { return row(int(array)); }
  POWERNET_INLINE Real* row(Shared array) const { return row(own_arrays + 2 * int(array)); }
  POWERNET_INLINE Real* row(Extra array) const { return row(rows + 2 * cells_ + array.row); }
  POWERNET_INLINE Real* row(Cell array) const { return row(Shared(shared_arrays + int(array))); }

  /// `over_cells(cells, term)` sums term(cell) for some columns at once.
  template <class OverCells>
  POWERNET_PHASE Real sum_network(Own array, OverCells over_cells) const {
    Real* by_column = row(spare);
    for (int k = 0; k < columns_; k += lanes)
      One::store(by_column + k, over_cells(cells_, [&](int cell) INLINED {
                   return One::load(row(array) + slot(cell, k));
                 }));
    sum_rows(by_column, 1, columns_, by_column);
    return by_column[0];
  }

  POWERNET_INLINE Real* tile_of(Direction direction, int n) const {
    const int before = direction == Direction::incoming ? n : n + padded();
    return row(rows) + std::ptrdiff_t(before) * cells_;
  }

  // out[i K + k] = gains[i, (i + d) mod L, k], and zero in the padding.
  POWERNET_INLINE void gather_diagonal(const Real* gains, int d, Real* out) const {
    const int reach = (columns_ + lanes - 1) / lanes * lanes, last_safe = cells_ * slots_ - reach;
    for (int bs = 0, cell = d; bs < cells_; ++bs, cell = cell + 1 < cells_ ? cell + 1 : 0) {
      const int from = bs * slots_ + cell * columns_;
      Real* to = out + bs * columns_;
      if (from <= last_safe) {
        int k = 0;
        do One::store(to + k, One::load(gains + from + k));
        while ((k += lanes) < columns_);
      } else {
        __builtin_memcpy(to, gains + from, sizeof(Real) * std::size_t(columns_));
      }
    }
    for (int n = slots_; n < padded(); n += lanes) One::store(out + n, Vector{});
  }

  // The same with each user in its pilot's column.
  POWERNET_INLINE void seat_diagonal(const Real* gains, Seating seating, int d, Real* out) const {
    __builtin_memset(out, 0, sizeof(Real) * std::size_t(padded()));
    for (int bs = 0, cell = d; bs < cells_; ++bs, cell = cell + 1 < cells_ ? cell + 1 : 0)
      for (int user = 0; user < seating.users; ++user)
        out[bs * columns_ + seating.column(cell, user)] =
            gains[(bs * cells_ + cell) * seating.users + user];
  }

  int cells_, columns_, slots_, tiles_;
  Real* workspace_;
  Pacer* pacer_;
};

}  // namespace
}  // namespace powernet::detail
