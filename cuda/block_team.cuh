// One network on a thread block, one thread a user. The layout is cpu_team.hpp's, but gains are
// stored once, and partner slots wrap by a subtraction. kernel/common/team.hpp describes the
// interface.
#pragma once

#include "gpu_member.cuh"
#include "gpu_rows.cuh"
#include "gpu_sizes.hpp"
#include "kernel/common/tiles.hpp"

namespace powernet::detail {

/// Unless `general`, it has the arrays of the paper's problem alone.
template <class RealType, bool general>
class BlockTeam : public TeamOfOneNetwork<RealType>, public GpuMember {
 public:
  using Real = RealType;
  using Value = Real;
  using Math = std::conditional_t<general, CompactMath<Real>, ThreadMath<Real>>;
  using Rows = GpuRows<Real>;

  POWERNET_INLINE BlockTeam(int cells, int columns, const GpuLayout& layout, Real* workspace)
      : cells_(cells),
        columns_(columns),
        slots_(cells * columns),
        layout_(layout),
        workspace_(workspace) {}

  template <class Visit>
  POWERNET_INLINE void each_tile(Visit visit) const {
    each_below(slots_, visit);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    visit(*this);
  }

  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    POWERNET_UNROLL_BY(general ? 1 : 4)  // the general kernel has dozens of these loops
    for (int d = 1, other = n; d < cells_; ++d) {
      other += columns_;
      if (other >= slots_) other -= slots_;
      visit(direction == Direction::incoming ? snr(d, n) : snr(cells_ - d, other), other);
    }
  }

  /// `users` is the task's number of users, or of columns.
  template <class Visit>
  POWERNET_INLINE void each_user(int cells, int users, Visit visit) const {
    const Divisor divisor = users == columns_ ? layout_.columns : layout_.users;
    each_below(cells * users, [&](int n) {
      const int cell = divisor.into(n);
      visit(cell, n - cell * users);
    });
  }

  POWERNET_INLINE int slot(int cell, int column) const { return cell * columns_ + column; }
  POWERNET_INLINE Real own_snr(int n) const { return snr(0, n); }
  POWERNET_INLINE Real& element(Own array, int n) const {
    return in_row(first_gains + cells_ + int(array), n);
  }
  POWERNET_INLINE Real& element(Extra array, int n) const {
    return element(Own(int(Own::count) + array.row), n);
  }
  POWERNET_INLINE Real& element(Shared array, int n) const { return in_row(int(array), n); }
  POWERNET_INLINE Real& element(Cell array, int n) const {
    return in_row(shared_arrays + int(array), n);
  }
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
    each_tile([&](int n) { out[n] = get(array, n); });
  }

  POWERNET_INLINE void add_to_cell(int n, Real x) const { set(Own::scratch, n, x); }

  /// A few neighbours in a warp take a cell, and write its sum to all its slots.
  POWERNET_INLINE void sum_cells(Cell array) const {
    const int shift = layout_.cell_threads_log2, sharing = 1 << shift;
    sync();
    const int whole_warps = ((cells_ << shift) + warp_threads - 1) & -warp_threads;
    each_below(whole_warps, [&](int thread) {
      const int cell = thread >> shift, first = slot(cell, thread & (sharing - 1));
      const int end = cell < cells_ ? slot(cell + 1, 0) : 0;
      Real total = 0;
      POWERNET_NO_UNROLL
      for (int n = first; n < end; n += sharing) total += get(Own::scratch, n);
      POWERNET_NO_UNROLL
      for (int distance = 1; distance < sharing; distance *= 2)
        total += __shfl_xor_sync(all_lanes, total, distance);
      POWERNET_NO_UNROLL
      for (int n = first; n < end; n += sharing) set(array, n, total);
    });
    sync();
  }

  POWERNET_INLINE Real total(Own array) const { return sum_over(*this, array); }
  POWERNET_INLINE Real total_log1p(Own array) const {
    return sum_over(*this, [&](int n) { return Math::log1p(get(array, n)); });
  }
  POWERNET_INLINE Real sum(Real x) const {
    return reduce(x, [](Real a, Real b) { return a + b; });
  }
  POWERNET_INLINE Real min(Real x) const {
    return reduce(x, [](Real a, Real b) { return Math::min(a, b); });
  }
  POWERNET_INLINE Real max(Real x) const { return -min(-x); }
  POWERNET_INLINE bool any(bool mine) const { return __syncthreads_or(mine); }
  friend POWERNET_INLINE bool any_positive(const BlockTeam& team, Real x) {
    return team.any(x > 0);
  }

  /// The one read of a network's gains. Neighbouring threads read neighbouring users.
  POWERNET_INLINE GainRange<Real> load_gains(const Real* gains, Seating seating,
                                             Real inverse_noise_mw) const {
    if (seating.pilots) each_below(cells_ * slots_, [&](int n) { snr(0, n) = 0; });
    sync();
    bool invalid = false;
    Real largest_gain = 0, largest_snr = 0;
    each_user(cells_, seating.users, [&](int cell, int user) {
      const int column = seating.column(cell, user);
      const Real scale = get(Own::limit_mw, slot(cell, column)) * inverse_noise_mw;
      for (int bs = 0; bs < cells_; ++bs) {
        const Real gain = gains[(bs * cells_ + cell) * seating.users + user];
        snr(cell >= bs ? cell - bs : cell - bs + cells_, slot(bs, column)) = gain * scale;
        invalid |= !(gain >= 0);
        largest_gain = Math::max(gain, largest_gain);
        largest_snr = Math::max(gain * scale, largest_snr);
      }
    });
    return {!any(invalid), max(largest_gain), max(largest_snr)};
  }

  POWERNET_INLINE GainRange<Real> load_coupling(const Real* gains) const {
    return load_gains(gains, {nullptr, 0, 0, 1}, 1);
  }
  POWERNET_INLINE Real cross_element(int rx, int tx) const {
    return tx == rx ? 0 : snr(tx > rx ? tx - rx : tx - rx + cells_, rx);
  }
  POWERNET_INLINE Real cross_snr(int rx, int n) const { return cross_element(rx, n); }
  POWERNET_INLINE Real cross_product(Direction direction, Shared vector, int n) const {
    Real sum = 0;
    each_other_cell(direction, n,
                    [&](Real b, int other) { sum = Math::fma(b, get(vector, other), sum); });
    return sum;
  }

  POWERNET_INLINE void sync() const { __syncthreads(); }
  POWERNET_INLINE bool is_leader() const { return rank() == 0; }

 private:
  static constexpr int shared_arrays = int(general ? Shared::count : Shared::of_the_paper);
  static constexpr int first_gains = shared_arrays + int(Cell::count);

  static POWERNET_INLINE int rank() { return int(threadIdx.x); }
  static POWERNET_INLINE int size() { return int(blockDim.x); }

  template <class Visit>
  static POWERNET_INLINE void each_below(int end, Visit visit) {
    POWERNET_NO_UNROLL
    for (int n = rank(); n < end; n += size()) visit(n);
  }

  POWERNET_INLINE Real& in_row(int row, int n) const {
    return workspace_[most_warps + row * slots_ + n];
  }
  POWERNET_INLINE Real& snr(int d, int n) const { return in_row(first_gains + d, n); }

  // All threads get the very same bits, so that they branch alike at the next barrier.
  template <class Combine>
  POWERNET_INLINE Real reduce(Real x, Combine combine) const {
    POWERNET_UNROLL_BY(general ? 1 : 5)
    for (int distance = warp_threads / 2; distance > 0; distance /= 2)
      x = combine(x, __shfl_xor_sync(all_lanes, x, distance));
    if (rank() % warp_threads == 0) workspace_[rank() / warp_threads] = x;
    sync();
    x = workspace_[0];
    POWERNET_NO_UNROLL
    for (int warp = 1; warp < size() / warp_threads; ++warp) x = combine(x, workspace_[warp]);
    sync();
    return x;
  }

  int cells_, columns_, slots_;
  GpuLayout layout_;
  Real* workspace_;
};

template <class Real>
constexpr bool is_general<BlockTeam<Real, true>> = true;

}  // namespace powernet::detail
