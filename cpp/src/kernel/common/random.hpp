// SplitMix64 streams. Each is named by a seed and two indices, so work can be split any way.
#pragma once

#include <cstdint>

#include "kernel/common/portable.hpp"

namespace powernet::detail {

class Random {
 public:
  POWERNET_INLINE Random(std::uint64_t seed, std::uint64_t outer, std::uint64_t inner)
      : state_(mix(mix(mix(seed + step) + outer) + inner)) {}

  POWERNET_INLINE std::uint64_t bits() { return mix(state_ += step); }

  POWERNET_INLINE void skip() { state_ += step; }

  /// Uniform in [0, 1).
  POWERNET_INLINE double uniform() { return double(std::int64_t(bits() >> 11)) * 0x1p-53; }

  /// Uniform in (0, 1], and exact in both float types.
  POWERNET_INLINE float fraction() { return float(std::int32_t(bits() >> 40) + 1) * 0x1p-24f; }

 private:
  static constexpr std::uint64_t step = 0x9e3779b97f4a7c15;

  static POWERNET_INLINE std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  std::uint64_t state_;
};

}  // namespace powernet::detail
