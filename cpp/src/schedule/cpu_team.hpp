// One network in the vector lanes of one core. common/team.hpp describes the interface.
//
// User k of cell i sits in slot n = i K + k. Gains are stored by the distance d between two cells,
//     incoming[d][n] = b[i, (i + d) mod L, k]        outgoing[d][n] = b[(i + d) mod L, i, k]
// and shared arrays are stored twice in a row, so the partner of slot n is simply n + d K. Every
// sum is then a multiply-add over contiguous floats, and one network is as fast as a batch.
#pragma once

#include "common/arrays.hpp"
#include "common/team.hpp"
#include "schedule/interrupt.hpp"
#include "schedule/pack.hpp"

namespace powernet::detail {
namespace {

/// A tile is `width` registers. With `one_tile`, it holds the whole network, and every array's
/// place is known at compile time.
template <class RealType, int width, bool one_tile = false>
class CpuTeam : public TeamOfOneNetwork<RealType> {
 public:
  using Real = RealType;
  using Math = PackMath<Real, width>;
  using Value = typename Math::Value;

 private:
  using One = Simd<Real>;
  using Vector = typename One::Vector;
  static constexpr int lanes = One::lanes, tile = width * lanes;
  static constexpr Shared loading_scale = Shared::count;  // a row for this team alone
  static constexpr int rows = int(Own::count) + 2 * (int(loading_scale) + 1);

 public:
  static int padded(int slots) { return (slots + tile - 1) / tile * tile; }

  static std::size_t workspace_size(int cells, int columns) {
    return std::size_t(padded(cells * columns) + lanes) * std::size_t(rows + 2 * cells);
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

  /// Call visit(b, other) with the gain and the partner slot for each other cell.
  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    const Real* gain = tile_of(direction, n);
    for (int other = n + columns_; other < n + slots_; other += columns_)
      visit(Math::load_once(gain += tile), other);
  }

  template <class Visit>
  POWERNET_INLINE void each_user(int cells, int users, Visit visit) const {
    for (int cell = 0; cell < cells; ++cell)
      for (int user = 0; user < users; ++user) visit(cell, user);
  }

  POWERNET_INLINE Value own_snr(int n) const { return Math::load(tile_of(Direction::incoming, n)); }
  POWERNET_INLINE Value get(Own array, int n) const { return Math::load(row(array) + n); }
  POWERNET_INLINE Value get(Shared array, int n) const { return Math::load(row(array) + n); }
  POWERNET_INLINE void set(Own array, int n, Value x) const { Math::store(row(array) + n, x); }
  POWERNET_INLINE void set(Shared array, int n, Value x) const {
    Math::store(row(array) + n, x);
    Math::store(row(array) + n + slots_, x);
  }
  POWERNET_INLINE Real& element(Own array, int slot) const { return row(array)[slot]; }
  POWERNET_INLINE void copy_out(Own array, Real* out) const {
    __builtin_memcpy(out, row(array), sizeof(Real) * std::size_t(slots_));
  }

  /// Set every user's entry of `array` to the sum of Own::scratch over its cell.
  template <class Array>
  POWERNET_INLINE void sum_cells(Array array) const {
    const Real* terms = row(Own::scratch);
    Real* totals = row(array);
    const int last = (columns_ - 1) / lanes * lanes;
    const auto inside = One::lane_numbers() < Real(columns_ - last);
    // A store may run into the next cell, which is written later.
    const auto each_cell = [&](int end) POWERNET_LAMBDA {
      for (std::ptrdiff_t first = 0; first < slots_; first += columns_) {
        Vector sum = inside ? One::load(terms + first + end) : Vector{};
        for (int k = 0; k < end; k += lanes) sum += One::load(terms + first + k);
        sum = One::total(sum);
        for (int k = 0; k <= end; k += lanes) One::store(totals + first + k, sum);
      }
    };
    last == 0 ? each_cell(0) : each_cell(last);  // the usual case sheds its inner loops
    if constexpr (std::is_same_v<Array, Shared>)
      each_tile([&](int n) POWERNET_LAMBDA { Math::store(totals + slots_ + n, get(array, n)); });
  }

  POWERNET_INLINE Real sum(Value x) const {
    return One::total(Math::fold(x, [](Vector a, Vector b) POWERNET_LAMBDA { return a + b; }))[0];
  }
  POWERNET_INLINE Real min(Value x) const {
    return One::smallest(
        Math::fold(x, [](Vector a, Vector b) POWERNET_LAMBDA { return One::min(a, b); }));
  }
  POWERNET_INLINE Real max(Value x) const {
    return One::largest(
        Math::fold(x, [](Vector a, Vector b) POWERNET_LAMBDA { return One::max(a, b); }));
  }

  /// Rearrange, normalise and check `gains`, [bs, cell, user], in one pass.
  POWERNET_PHASE GainRange<Real> load_gains(const Real* gains, Seating seating,
                                            Real inverse_noise_mw) const {
    const CpuTeam team = *this;
    constexpr Own raw = Own::scratch;
    constexpr Shared scale = loading_scale, snr = Shared::scratch;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(scale, n, team.get(Own::limit_mw, n) * inverse_noise_mw);
    });
    Vector invalid{}, largest_gain{}, largest_snr{};
    for (int d = 0; d < team.cells_ && !pacer_->stopped_after(team.slots_); ++d) {
      if (seating.pilots)
        team.seat_diagonal(gains, seating, d, team.row(raw));
      else
        team.gather_diagonal(gains, d, team.row(raw));
      team.each_tile([&](int n) POWERNET_LAMBDA {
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
      team.each_tile([&](int n) POWERNET_LAMBDA {
        Math::store(team.tile_of(Direction::outgoing, n) + back * tile,
                    team.get(snr, n + back * team.columns_));
      });
    }
    return {One::largest(invalid) == 0, One::largest(largest_gain), One::largest(largest_snr)};
  }

  POWERNET_INLINE void sync() const {}
  POWERNET_INLINE bool any(bool mine) const { return mine; }
  POWERNET_INLINE bool is_leader() const { return true; }
  POWERNET_INLINE bool interrupted() const { return pacer_->stopped_after(cells_ * slots_); }

  static POWERNET_INLINE void add(unsigned& counter, unsigned amount) {
    __atomic_fetch_add(&counter, amount, __ATOMIC_RELAXED);
  }
  static POWERNET_INLINE void lower(unsigned long long& target, unsigned long long value) {
    unsigned long long seen = __atomic_load_n(&target, __ATOMIC_RELAXED);
    while (value < seen && !__atomic_compare_exchange_n(&target, &seen, value, true,
                                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
  }

 private:
  POWERNET_INLINE int padded() const { return one_tile ? tile : tiles_ * tile; }
  POWERNET_INLINE Real* row(int index) const {
    return workspace_ + std::ptrdiff_t(padded() + lanes) * index;
  }
  POWERNET_INLINE Real* row(Own array) const { return row(int(array)); }
  POWERNET_INLINE Real* row(Shared array) const { return row(int(Own::count) + 2 * int(array)); }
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
