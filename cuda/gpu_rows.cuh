// Arrays of any length on a thread block, with a warp to a row. kernel/common/team.hpp describes
// the interface.
#pragma once

#include "gpu_member.cuh"
#include "gpu_sizes.hpp"

namespace powernet::detail {

template <class Real>
class GpuRows {
 public:
  static constexpr int width = warp_threads;

  template <class Visit>
  static POWERNET_INLINE void each_index(int count, Visit visit) {
    each(int(threadIdx.x), count, int(blockDim.x), visit);
  }
  template <class Visit>
  static POWERNET_INLINE void across(int length, Visit visit) {
    each_index(length, visit);
  }
  template <class Visit>
  static POWERNET_INLINE void each_row(int count, Visit visit) {
    each(number(), count, int(blockDim.x) / width, visit);
  }
  template <class Visit>
  static POWERNET_INLINE void each_lane(int length, Visit visit) {
    each(int(threadIdx.x) % width, length, width, visit);
  }
  template <class Visit>
  static POWERNET_INLINE void along(int length, Visit visit) {
    each_lane(length, visit);
  }

  static POWERNET_INLINE Real load(const Real* from) { return *from; }
  static POWERNET_INLINE void store(Real* to, Real x) { *to = x; }
  static POWERNET_INLINE void copy(const Real* from, int length, Real* to) {
    each_lane(length, [&](int i) { to[i] = from[i]; });
  }
  static POWERNET_INLINE Real gather(const Real* table, const int* indices) {
    return table[*indices];
  }

  // All lanes get the very same bits, so that they branch alike.
  static POWERNET_INLINE Real sum(Real x) {
    return over_warp(x, [](Real a, Real b) { return a + b; });
  }
  static POWERNET_INLINE Real max(Real x) {
    return over_warp(x, [](Real a, Real b) { return ThreadMath<Real>::max(a, b); });
  }
  static POWERNET_INLINE bool some_positive(Real x) { return x > 0; }

  static POWERNET_INLINE void sync() { __syncwarp(); }
  static POWERNET_INLINE bool leads() { return threadIdx.x % width == 0; }
  static POWERNET_INLINE int number() { return int(threadIdx.x) / width; }

 private:
  template <class Visit>
  static POWERNET_INLINE void each(int first, int end, int step, Visit visit) {
    POWERNET_NO_UNROLL
    for (int i = first; i < end; i += step) visit(i);
  }

  template <class Combine>
  static POWERNET_INLINE Real over_warp(Real x, Combine combine) {
    POWERNET_NO_UNROLL
    for (int distance = width / 2; distance > 0; distance /= 2)
      x = combine(x, __shfl_xor_sync(GpuMember::all_lanes, x, distance));
    return x;
  }
};

}  // namespace powernet::detail
