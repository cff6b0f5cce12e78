// As many networks as fit a warp, one thread a pilot, with that pilot's gains in its registers.
// kernel/common/team.hpp describes the interface. A tile is a cell, and the team is its own one
// block.
#pragma once

#include <algorithm>

#include "gpu_sizes.hpp"
#include "warp_mask.cuh"

namespace powernet::detail {

/// The first `rows` arrays of row_of() are in shared memory, and the others in registers.
template <class RealType, int cells, int rows>
class WarpTeam : public GpuMember {
 public:
  using Real = RealType;
  using Value = Real;
  using Scalar = Real;
  using Count = int;
  using Mask = WarpMask;
  using Math = ThreadMath<Real>;

  /// In shared memory. The gains pass through the room of all arrays but the first two.
  static constexpr int workspace_size = std::max(rows, 2 + cells) * cells * warp_threads;

  /// Every index into it is a constant once the loops over cells are unrolled.
  struct Registers {
    Real snr[cells][cells];  // [bs, cell]
    Real arrays[int(Shared::of_the_paper) + int(Cell::count) + int(Own::of_the_paper)][cells];
    Real summand[cells];
    bool reached;  // by where()
  };

  /// `gains` are those of the warp's `networks`. It reads them whole lines at a time.
  POWERNET_INLINE WarpTeam(const Real* gains, int networks, int users, int columns,
                           const GpuLayout& layout, Registers& registers, Real* workspace)
      : r_(registers),
        workspace_(workspace),
        columns_(columns),
        network_(layout.columns.into(lane())),
        leader_(network_ * columns),
        pilot_(lane() - leader_),
        has_network_(network_ < networks) {
    r_.reached = true;
    const int count = networks * cells * cells * users;
    POWERNET_UNROLL
    for (int line = 0; line < cells * cells; ++line) {
      const int i = line * warp_threads + lane();
      if (i < count) staged_gains()[i] = gains[i];
    }
  }

  /// Which of the warp's networks is this thread's. Threads without one follow the others about.
  POWERNET_INLINE int network() const { return has_network_ ? network_ : 0; }
  POWERNET_INLINE Mask has_network() const { return has_network_; }

  template <class Visit>
  POWERNET_INLINE void each_tile(Visit visit) const {
    count<cells>(visit);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    visit(*this);
  }

  template <class Visit>
  POWERNET_INLINE void each_other_cell(Direction direction, int n, Visit visit) const {
    count<cells - 1>([&](int i) {
      const int other = (n + i + 1) % cells;
      visit(direction == Direction::incoming ? r_.snr[n][other] : r_.snr[other][n], other);
    });
  }

  POWERNET_INLINE Real own_snr(int n) const {
    return is_roomy ? r_.snr[n][n] : afresh(r_.snr[n][n]);
  }
  template <class Array>
  POWERNET_INLINE Real get(Array array, int n) const {
    return home(array, n);
  }
  template <class Array>
  POWERNET_INLINE void set(Array array, int n, Real x) const {
    if (r_.reached) home(array, n) = x;
  }

  POWERNET_INLINE void add_to_cell(int n, Real x) const { r_.summand[n] = x; }
  POWERNET_INLINE void sum_cells(Cell array) const {
    reduce(r_.summand, [](Real a, Real b) { return a + b; });
    each_tile([&](int n) { set(array, n, r_.summand[n]); });
  }

  POWERNET_INLINE Real total(Own array) const {
    Real mine = 0;
    each_tile([&](int n) { mine += get(array, n); });
    return sum(mine);
  }
  POWERNET_INLINE Real total_log1p(Own array) const {
    Real growth = 0;  // the product of all 1 + term, less 1
    each_tile([&](int n) {
      const Real term = get(array, n);
      growth = n ? Math::fma(growth, term + 1, term) : term;
    });
    return sum(Math::log1p(growth) + (growth - growth));
  }
  POWERNET_INLINE Real sum(Real x) const {
    Real one[] = {x};
    return reduce(one, [](Real a, Real b) { return a + b; }), one[0];
  }
  POWERNET_INLINE Real max(Real x) const {
    Real one[] = {x};
    return reduce(one, [](Real a, Real b) { return Math::max(a, b); }), one[0];
  }
  POWERNET_INLINE bool any(bool mine) const {
    const unsigned network_lanes = all_lanes >> (warp_threads - columns_) << leader_;
    return __ballot_sync(all_lanes, mine) & network_lanes;
  }
  friend POWERNET_INLINE Mask any_positive(const WarpTeam& team, Real x) { return team.any(x > 0); }

  friend POWERNET_INLINE Real add_squared(const WarpTeam&, Real snr, Real factor, Real sum) {
    return is_roomy ? Math::fma(snr * snr, factor, sum) : Math::fma(snr, snr * factor, sum);
  }

  POWERNET_INLINE void sync() const { __syncwarp(); }

  template <class Body>
  POWERNET_INLINE void where(Mask mask, Body body) const {
    const bool outer = r_.reached;
    if (!some(mask && outer)) return;
    r_.reached = mask.mine() && outer;
    body();
    r_.reached = outer;
  }

  // For loading and storing, which reach only the arrays in shared memory.

  template <class Visit>
  POWERNET_INLINE void each_user(int, int users, Visit visit) const {
    if (!r_.reached || pilot_ >= users) return;
    POWERNET_NO_UNROLL
    for (int cell = 0; cell < cells; ++cell) visit(cell, afresh(pilot_));
  }

  POWERNET_INLINE int slot(int cell, int column) const {
    return cell * warp_threads + leader_ + column;
  }
  POWERNET_INLINE Real& element(Own array, int slot) const {
    return workspace_[row_of(number_of(array)) * cells * warp_threads + slot];
  }
  POWERNET_INLINE void copy_out(Own array, Real* out) const {
    if (r_.reached) each_tile([&](int n) { out[n * columns_ + pilot_] = get(array, n); });
  }
  POWERNET_INLINE bool is_leader() const { return r_.reached && pilot_ == 0; }
  template <class T>
  static POWERNET_INLINE T own(T x) {
    return x;
  }
  static POWERNET_INLINE bool own(Mask mask) { return mask.mine(); }

  POWERNET_INLINE GainRange<Real> load_gains(const Real*, Seating seating,
                                             Real inverse_noise_mw) const {
    sync();
    const Real* gains = staged_gains() + network() * cells * cells * seating.users;
    bool valid = true;
    Real largest_gain = 0, largest_snr = 0;
    each_tile([&](int cell) {
      const int user = r_.reached ? user_on_my_pilot(seating, cell) : -1;
      const Real scale = get(Own::limit_mw, cell) * inverse_noise_mw;
      Real loudest = 0;
      each_tile([&](int bs) {
        const Real gain = user < 0 ? 0 : gains[(bs * cells + cell) * seating.users + user];
        r_.snr[bs][cell] = gain * scale;
        valid &= gain >= 0;
        loudest = Math::max(gain, loudest);
      });
      largest_gain = Math::max(loudest, largest_gain);
      largest_snr = Math::max(loudest * scale, largest_snr);
    });
    sync();
    return {!any(!valid), max(largest_gain), max(largest_snr)};
  }

 private:
  /// Whether the registers can also hold products of the gains, which nvcc keeps if it finds them.
  static constexpr bool is_roomy = cells * sizeof(Real) <= 16;

  static POWERNET_INLINE int lane() { return int(threadIdx.x); }

  template <int end, class Visit>
  static POWERNET_INLINE void count(Visit visit) {
    POWERNET_UNROLL
    for (int i = 0; i < end; ++i) visit(i);
  }

  static POWERNET_INLINE constexpr int number_of(Own array) { return int(array); }
  static POWERNET_INLINE constexpr int number_of(Shared array) {
    return int(Own::of_the_paper) + int(array);
  }
  static POWERNET_INLINE constexpr int number_of(Cell array) {
    return number_of(Shared::of_the_paper) + int(array);
  }

  /// First those that go to or from the caller, then those that an iteration uses least.
  static POWERNET_INLINE int row_of(int number) {
    return position_among<
        number_of(Own::limit_mw), number_of(Own::weight), number_of(Own::scratch),
        number_of(Own::more_scratch), number_of(Own::saved_pilot), number_of(Own::saved_data),
        number_of(Shared::scratch), number_of(method_array<0>), number_of(method_array<1>),
        number_of(Own::drive), number_of(Own::sinr), number_of(shared_link_array<0>),
        number_of(shared_link_array<1>), number_of(Shared::price)>(number);
  }

  template <int... listed>
  static POWERNET_INLINE int position_among(int number) {
    int position = 0;
    static_cast<void>(((listed == number || (++position, false)) || ...));
    return position;
  }

  template <class Array>
  POWERNET_INLINE Real& home(Array array, int n) const {
    const int row = row_of(number_of(array));
    return row < rows ? workspace_[(row * cells + n) * warp_threads + lane()]
                      : r_.arrays[number_of(array)][n];
  }

  POWERNET_INLINE Real* staged_gains() const { return workspace_ + 2 * cells * warp_threads; }

  /// Negative if there is none.
  POWERNET_INLINE int user_on_my_pilot(Seating seating, int cell) const {
    if (!seating.pilots) return pilot_;
    int user = seating.users - 1;
    POWERNET_NO_UNROLL
    while (user >= 0 && seating.column(cell, user) != pilot_) --user;
    return user;
  }

  /// Over a network's threads, for all of them. The order does not depend on its position in the
  /// warp.
  template <int size, class Combine>
  POWERNET_INLINE void reduce(Real (&values)[size], Combine combine) const {
    POWERNET_UNROLL
    for (int distance = 1; distance < warp_threads; distance *= 2) {
      if (distance >= 8 && distance >= columns_) break;  // a step too many changes nothing
      count<size>([&](int i) {
        const Real other = __shfl_down_sync(all_lanes, values[i], unsigned(distance));
        if (distance < columns_ - pilot_) values[i] = combine(values[i], other);
      });
    }
    count<size>([&](int i) { values[i] = __shfl_sync(all_lanes, values[i], leader_); });
  }

  Registers& r_;
  Real* workspace_;
  int columns_, network_, leader_, pilot_;
  bool has_network_;
};

}  // namespace powernet::detail
