// One network on a thread block. gpu_sizes.hpp has the layout, and kernel/common/team.hpp describes
// the interface.
#pragma once

#include "gpu_member.cuh"
#include "gpu_rows.cuh"
#include "gpu_sizes.hpp"
#include "kernel/common/tiles.hpp"

namespace powernet::detail {

/// Unless `general`, it has the arrays of the paper's problem alone.
///
/// A `small` network lies in shared memory and has a thread for each slot, so that a thread's
/// addresses never change. Its slots go pilot by pilot, which puts a user's partners at constant
/// offsets. Those of any other go cell by cell, so that loads from global memory coalesce.
template <class RealType, bool general, bool small = false>
class BlockTeam : public TeamOfOneNetwork<RealType>, public GpuMember {
  using Layout = std::conditional_t<small, GpuLayout, TeamLayout>;

 public:
  using Real = RealType;
  using Value = Real;
  using Math = std::conditional_t<general, CompactMath<Real>, ThreadMath<Real>>;
  using Rows = GpuRows<Real>;

  POWERNET_INLINE BlockTeam(int cells, int columns, const Layout& layout, Real* origin)
      : cells_(cells),
        columns_(columns),
        slots_(cells * columns),
        layout_(layout),
        origin_(origin) {}

  template <class Visit>
  POWERNET_INLINE void each_tile(Visit visit) const {
    each_slot_below(slots_, visit);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    visit(*this);
  }

  /// It visits the user's own slot too, with a gain of zero, which spares every visit a test.
  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    int cell, column;
    if constexpr (small)
      column = layout_.cells.into(n), cell = n - column * cells_;
    else
      cell = layout_.columns.into(n), column = n - cell * columns_;
    const bool incoming = direction == Direction::incoming;
    const Real* gain = incoming ? &snr(0, n) : &snr(cell, slot(0, column));
    const int step = incoming ? layout_.row_length : slot(1, 0);
    int other = slot(0, column);
    const int end = slot(cells_, column);
    const auto visit_next = [&](int count) {
      POWERNET_UNROLL
      for (int i = 0; i < count; ++i, gain += step, other += slot(1, 0)) visit(*gain, other);
    };
    // nvcc's own unrolling keeps three counters. The general kernel has dozens of these loops.
    constexpr int together = small ? 8 : general ? 1 : 4;
    POWERNET_NO_UNROLL
    for (const int last = end - slot(together, 0); other <= last;) visit_next(together);
    if (together == 1 || other == end) return;
    if (together > 4 && cells_ & 4) visit_next(4);
    POWERNET_NO_UNROLL
    while (other < end) visit_next(1);
  }

  /// `users` is the task's number of users, or of columns.
  template <class Visit>
  POWERNET_INLINE void each_user(int cells, int users, Visit visit) const {
    const Divisor divisor = users == columns_ ? layout_.columns : layout_.users;
    each_slot_below(cells * users, [&](int n) {
      const int cell = divisor.into(n);
      visit(cell, n - cell * users);
    });
  }

  POWERNET_INLINE int slot(int cell, int column) const {
    return small ? column * cells_ + cell : cell * columns_ + column;
  }
  POWERNET_INLINE Real own_snr(int n) const { return element(own_gain, n); }
  POWERNET_INLINE Real& element(Own array, int n) const {
    Real* first = origin_ + (n + (n & -warp_threads) * (Memory::own_arrays - 1));
    return first[int(array) * warp_threads];
  }
  POWERNET_INLINE Real& element(Extra array, int n) const {
    return origin_[layout_.first_extra(cells_) + array.row * slots_ + n];
  }
  POWERNET_INLINE Real& element(Shared array, int n) const {
    return (origin_ - n * Memory::record)[int(array) - Memory::record - most_warps];
  }
  POWERNET_INLINE Real& element(Cell array, int n) const {
    return element(Shared(Memory::shared_arrays + int(array)), n);
  }
  POWERNET_INLINE Real gather(Own array, const int* slots) const { return element(array, *slots); }
  template <class Array>
  POWERNET_INLINE Real get(Array array, int n) const {
    return element(array, n);
  }
  template <class Array>
  POWERNET_INLINE void set(Array array, int n, Real x) const {
    element(array, n) = x;
  }
  POWERNET_INLINE Real* spare_memory() const { return &element(Extra{0}, 0); }
  POWERNET_INLINE void copy_out(Own array, Real* out) const {
    each_user(cells_, columns_, [&](int cell, int column) {
      out[cell * columns_ + column] = get(array, slot(cell, column));
    });
  }

  POWERNET_INLINE void add_to_cell(int n, Real x) const { set(Own::scratch, n, x); }

  /// A few neighbours in a warp take a cell, and write its sum to all its slots.
  POWERNET_INLINE void sum_cells(Cell array) const {
    const int shift = layout_.cell_threads_log2, sharing = 1 << shift;
    sync();
    each_below(in_whole_warps(cells_ << shift), [&](int thread) {
      const int cell = thread >> shift, first = slot(cell, thread & (sharing - 1));
      const int end = cell < cells_ ? slot(cell, columns_) : 0, step = slot(0, sharing);
      Real total = 0;
      POWERNET_NO_UNROLL
      for (int n = first; n < end; n += step) total += get(Own::scratch, n);
      POWERNET_NO_UNROLL
      for (int distance = 1; distance < sharing; distance *= 2)
        total += __shfl_xor_sync(all_lanes, total, distance);
      POWERNET_NO_UNROLL
      for (int n = first; n < end; n += step) set(array, n, total);
    });
    sync();
  }

  POWERNET_INLINE Real total(Own array) const { return sum_over(*this, array); }
  POWERNET_INLINE Real total_log1p(Own array) const {
    return sum_over(*this, [&](int n) { return Math::log1p(get(array, n)); });
  }
  POWERNET_INLINE Real sum(Real x) const {
    return reduce(x, false, [](Real a, Real b) { return a + b; });
  }
  POWERNET_INLINE Real min(Real x) const {
    return reduce(x, true, [](Real a, Real b) { return Math::min(a, b); });
  }
  POWERNET_INLINE Real max(Real x) const { return -min(-x); }
  POWERNET_INLINE bool any(bool mine) const { return __syncthreads_or(mine); }
  friend POWERNET_INLINE bool any_positive(const BlockTeam& team, Real x) {
    return team.any(x > 0);
  }

  /// The one read of a network's gains. Neighbouring threads read neighbouring users.
  POWERNET_INLINE GainRange<Real> load_gains(const Real* gains, Seating seating,
                                             Real inverse_noise_mw) const {
    if (seating.pilots) {
      each_below(cells_ * layout_.row_length, [&](int n) { snr(0, n) = 0; });
      fill(*this, own_gain, 0);
    }
    sync();
    bool invalid = false;
    Real largest_gain = 0, largest_snr = 0;
    each_user(cells_, seating.users, [&](int cell, int user) {
      const int column = seating.column(cell, user);
      const Real scale = get(Own::limit_mw, slot(cell, column)) * inverse_noise_mw;
      const Real* from = gains + cell * seating.users + user;
      Real* to = &snr(cell, slot(0, column));
      for (int bs = 0; bs < cells_; ++bs, from += cells_ * seating.users, to += slot(1, 0)) {
        const Real gain = *from;
        *to = gain * scale;
        invalid |= !(gain >= 0);
        largest_gain = Math::max(gain, largest_gain);
        largest_snr = Math::max(gain * scale, largest_snr);
      }
      Real& own = snr(cell, slot(cell, column));
      set(own_gain, slot(cell, column), own);
      own = 0;
    });
    return {!any(invalid), max(largest_gain), max(largest_snr)};
  }

  POWERNET_INLINE GainRange<Real> load_coupling(const Real* gains) const {
    return load_gains(gains, {nullptr, 0, 0, 1}, 1);
  }
  POWERNET_INLINE Real cross_element(int rx, int tx) const { return snr(tx, rx); }
  POWERNET_INLINE Real cross_snr(int rx, int n) const { return cross_element(rx, n); }
  POWERNET_INLINE Real cross_product(Direction direction, Shared vector, int n) const {
    Real sum = 0;
    each_other_cell(direction, n,
                    [&](Real b, int other) { sum = Math::fma(b, get(vector, other), sum); });
    return sum;
  }

  /// The number before one more is added to it, for all threads.
  POWERNET_INLINE unsigned take_from(unsigned* queue) const {
    auto* taken = reinterpret_cast<unsigned*>(&of_warp(0));
    if (is_leader()) *taken = atomicAdd(queue, 1u);
    sync();
    const unsigned number = *taken;
    sync();  // whatever comes next may begin with a sum, which writes there
    return number;
  }

  POWERNET_INLINE void sync() const { __syncthreads(); }
  POWERNET_INLINE bool is_leader() const { return rank() == 0; }

 private:
  using Memory = BlockMemory<general>;
  static constexpr Own own_gain = Own(Memory::own_arrays - 1);

  static POWERNET_INLINE int rank() { return int(threadIdx.x); }
  static POWERNET_INLINE int size() { return int(blockDim.x); }

  template <class Visit>
  static POWERNET_INLINE void each_below(int end, Visit visit) {
    POWERNET_NO_UNROLL
    for (int n = rank(); n < end; n += size()) visit(n);
  }

  /// `end` is at most the number of slots.
  template <class Visit>
  static POWERNET_INLINE void each_slot_below(int end, Visit visit) {
    if constexpr (!small)
      each_below(end, visit);
    else if (rank() < end)
      visit(rank());
  }

  POWERNET_INLINE Real& of_warp(int warp) const { return origin_[warp - most_warps]; }

  /// At the BS of slot n, from the same column of the cell that sends.
  POWERNET_INLINE Real& snr(int sender, int n) const {
    return origin_[layout_.first_gain + sender * layout_.row_length + n];
  }

  // All threads get the very same bits, so that they branch alike at the next barrier.
  template <class Combine>
  POWERNET_INLINE Real reduce(Real x, bool may_repeat, Combine combine) const {
    const auto among = [&](int lanes) {
      POWERNET_UNROLL
      for (int distance = lanes / 2; distance > 0; distance /= 2)
        x = combine(x, __shfl_xor_sync(all_lanes, x, distance));
    };
    among(warp_threads);
    if (threadIdx.x % warp_threads == 0) of_warp(int(threadIdx.x / warp_threads)) = x;
    sync();
    const int warp = int(threadIdx.x % most_warps);
    x = warp * warp_threads < size() ? of_warp(warp) : may_repeat ? x : 0;
    among(most_warps);
    sync();
    return x;
  }

  int cells_, columns_, slots_;
  Layout layout_;
  Real* origin_;
};

template <class Real>
constexpr bool is_general<BlockTeam<Real, true>> = true;

}  // namespace powernet::detail
