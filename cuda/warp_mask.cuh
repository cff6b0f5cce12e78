// A truth for each network of a warp. A thread holds its own network's.
#pragma once

#include "gpu_member.cuh"
#include "kernel/common/team.hpp"

namespace powernet::detail {

/// It does not convert to bool, so no part can branch on it and leave a shuffle short of threads.
class WarpMask {
 public:
  WarpMask() = default;
  POWERNET_INLINE WarpMask(bool holds) : bits_(-int(holds)) {}

  POWERNET_INLINE bool mine() const { return bits_; }

  friend POWERNET_INLINE WarpMask operator&&(WarpMask a, WarpMask b) {
    return a.bits_ &= b.bits_, a;
  }
  friend POWERNET_INLINE WarpMask operator||(WarpMask a, WarpMask b) {
    return a.bits_ |= b.bits_, a;
  }
  friend POWERNET_INLINE WarpMask operator!(WarpMask a) { return a.bits_ = ~a.bits_, a; }
  friend POWERNET_INLINE bool some(WarpMask a) { return __any_sync(GpuMember::all_lanes, a.bits_); }

 private:
  int bits_;  // all or none. A bool would take more instructions, as a byte
};

template <class T>
POWERNET_INLINE T select(WarpMask mask, T yes, typename Plainly<T>::Type no) {
  return mask.mine() ? yes : no;
}

}  // namespace powernet::detail
