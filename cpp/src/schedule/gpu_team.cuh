// One network on a warp or on a thread block, one thread a user. The layout is cpu_team.hpp's, but
// gains are stored once, and partner slots wrap by a subtraction.
#pragma once

#include <cuda_runtime.h>

#include "common/arrays.hpp"
#include "common/team.hpp"
#include "schedule/gpu_sizes.hpp"

namespace powernet::detail {

template <class RealType>
struct ScalarMath {
  using Real = RealType;
  using Value = Real;

  static POWERNET_INLINE Real splat(Real x) { return x; }
  static POWERNET_INLINE Real min(Real a, Real b) { return a < b ? a : b; }
  static POWERNET_INLINE Real max(Real a, Real b) { return a > b ? a : b; }
  static POWERNET_INLINE Real where_positive(Real test, Real yes, Real no) {
    return test > 0 ? yes : no;
  }
  static POWERNET_INLINE Real fma(Real a, Real b, Real c) { return a * b + c; }  // nvcc fuses it
  static POWERNET_INLINE Real divide(Real a, Real b) { return a / b; }
  static POWERNET_INLINE Real sqrt(Real x) { return std::sqrt(x); }
  static POWERNET_INLINE Real log(Real x) { return std::log(x); }
  static POWERNET_INLINE Real log1p(Real x) { return std::log1p(x); }
};

template <class RealType, bool whole_block>
class GpuTeam : public TeamOfOneNetwork<RealType> {
 public:
  using Real = RealType;
  using Value = Real;
  using Math = ScalarMath<Real>;

  POWERNET_INLINE GpuTeam(int cells, int columns, Real* workspace)
      : cells_(cells), columns_(columns), slots_(cells * columns), workspace_(workspace) {}

  template <class Visit>
  POWERNET_INLINE void each_tile(Visit visit) const {
    POWERNET_NO_UNROLL
    for (int n = rank(); n < slots_; n += size()) visit(n);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    visit(*this);
  }

  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    for (int d = 1, other = n; d < cells_; ++d) {
      other += columns_;
      if (other >= slots_) other -= slots_;
      visit(direction == Direction::incoming ? snr(d, n) : snr(cells_ - d, other), other);
    }
  }

  template <class Visit>
  POWERNET_INLINE void each_user(int cells, int users, Visit visit) const {
    POWERNET_NO_UNROLL
    for (int n = rank(); n < cells * users; n += size()) visit(n / users, n % users);
  }

  POWERNET_INLINE int slot(int cell, int column) const { return cell * columns_ + column; }
  POWERNET_INLINE Real own_snr(int n) const { return snr(0, n); }
  // Own arrays come last, so that a workspace may end before those that its objective never uses.
  POWERNET_INLINE Real& element(Own array, int n) const {
    return in_row(first_gains + cells_ + int(array), n);
  }
  POWERNET_INLINE Real& element(Shared array, int n) const { return in_row(int(array), n); }
  POWERNET_INLINE Real& element(Cell array, int n) const {
    return in_row(int(Shared::count) + int(array), n);
  }
  template <class Array>
  POWERNET_INLINE Real get(Array array, int n) const {
    return element(array, n);
  }
  template <class Array>
  POWERNET_INLINE void set(Array array, int n, Real x) const {
    element(array, n) = x;
  }
  POWERNET_INLINE void copy_out(Own array, Real* out) const {
    each_tile([&](int n) { out[n] = get(array, n); });
  }

  POWERNET_INLINE void add_to_cell(int n, Real x) const { set(Own::scratch, n, x); }

  POWERNET_INLINE void sum_cells(Cell array) const {
    sync();
    each_tile([&](int n) {
      const int first = n - n % columns_;
      Real total = 0;
      for (int k = 0; k < columns_; ++k) total += get(Own::scratch, first + k);
      set(array, n, total);
    });
    sync();
  }

  POWERNET_INLINE Real total(Own array) const {
    Real mine = 0;
    each_tile([&](int n) { mine += get(array, n); });
    return sum(mine);
  }
  POWERNET_INLINE Real total_log1p(Own array) const {
    Real mine = 0;
    each_tile([&](int n) { mine += Math::log1p(get(array, n)); });
    return sum(mine);
  }
  POWERNET_INLINE Real sum(Real x) const {
    return reduce(x, [](Real a, Real b) { return a + b; });
  }
  POWERNET_INLINE Real min(Real x) const {
    return reduce(x, [](Real a, Real b) { return Math::min(a, b); });
  }
  POWERNET_INLINE Real max(Real x) const { return -min(-x); }
  POWERNET_INLINE bool any(bool mine) const { return min(mine ? Real(0) : Real(1)) == 0; }

  /// The one coalesced read of a network's gains.
  POWERNET_INLINE GainRange<Real> load_gains(const Real* gains, Seating seating,
                                             Real inverse_noise_mw) const {
    if (seating.pilots) {
      POWERNET_NO_UNROLL
      for (int place = rank(); place < cells_ * slots_; place += size()) snr(0, place) = 0;
    }
    sync();
    bool invalid = false;
    Real largest_gain = 0, largest_snr = 0;
    POWERNET_NO_UNROLL
    for (int place = rank(); place < cells_ * cells_ * seating.users; place += size()) {
      const int pair = place / seating.users, bs = pair / cells_, cell = pair % cells_;
      const int slot = cell * columns_ + seating.column(cell, place % seating.users);
      const Real gain = gains[place], b = gain * (get(Own::limit_mw, slot) * inverse_noise_mw);
      snr(cell >= bs ? cell - bs : cell - bs + cells_, slot + (bs - cell) * columns_) = b;
      invalid |= !(gain >= 0);
      if (gain > largest_gain) largest_gain = gain;
      if (b > largest_snr) largest_snr = b;
    }
    sync();
    return {!any(invalid), max(largest_gain), max(largest_snr)};
  }

  POWERNET_INLINE void sync() const {
    if constexpr (whole_block)
      __syncthreads();
    else
      __syncwarp();
  }
  POWERNET_INLINE bool is_leader() const { return rank() == 0; }
  POWERNET_INLINE bool interrupted() const { return false; }

  static POWERNET_INLINE void add(unsigned& counter, unsigned amount) {
    atomicAdd(&counter, amount);
  }
  static POWERNET_INLINE void lower(unsigned long long& target, unsigned long long value) {
    atomicMin(&target, value);
  }

 private:
  static constexpr unsigned all_lanes = 0xffffffff;
  static constexpr int first_gains = int(Shared::count) + int(Cell::count);

  static POWERNET_INLINE int rank() {
    return int(whole_block ? threadIdx.x : threadIdx.x % warp_threads);
  }
  static POWERNET_INLINE int size() { return whole_block ? int(blockDim.x) : warp_threads; }

  POWERNET_INLINE Real& in_row(int row, int n) const {
    return workspace_[most_warps + row * slots_ + n];
  }
  POWERNET_INLINE Real& snr(int d, int n) const { return in_row(first_gains + d, n); }

  // All threads get the very same bits, so that they branch alike at the next barrier.
  template <class Combine>
  POWERNET_INLINE Real reduce(Real x, Combine combine) const {
    for (int distance = warp_threads / 2; distance > 0; distance /= 2)
      x = combine(x, __shfl_xor_sync(all_lanes, x, distance));
    if constexpr (whole_block) {
      if (rank() % warp_threads == 0) workspace_[rank() / warp_threads] = x;
      sync();
      x = workspace_[0];
      POWERNET_NO_UNROLL
      for (int warp = 1; warp < size() / warp_threads; ++warp) x = combine(x, workspace_[warp]);
      sync();
      return x;
    } else {
      return __shfl_sync(all_lanes, x, 0);
    }
  }

  int cells_, columns_, slots_;
  Real* workspace_;
};

}  // namespace powernet::detail
