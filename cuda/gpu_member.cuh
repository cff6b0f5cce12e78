// What a GPU's thread has in any team: arithmetic on one number, and atomics.
#pragma once

#include <cuda_runtime.h>

#include <cmath>

#include "kernel/common/portable.hpp"

namespace powernet::detail {

#ifdef __CUDACC__
/// To one unit in the last place. __fdividef takes four more instructions unless all denormal
/// numbers are flushed, and a caller's weights may be that small.
POWERNET_INLINE float approximate_reciprocal(float x) {
  asm("rcp.approx.ftz.f32 %0, %0;" : "+f"(x));
  return x;
}
#endif

template <class RealType>
struct ExactMath {
  using Real = RealType;
  using Value = Real;

  static POWERNET_INLINE Real splat(Real x) { return x; }
  static POWERNET_INLINE Real min(Real a, Real b) { return a < b ? a : b; }
  static POWERNET_INLINE Real max(Real a, Real b) { return a > b ? a : b; }
  static POWERNET_INLINE Real where_positive(Real test, Real yes, Real no) {
    return test > 0 ? yes : no;
  }
  static POWERNET_INLINE Real fma(Real a, Real b, Real c) { return std::fma(a, b, c); }
  static POWERNET_INLINE Real divide(Real a, Real b) { return a / b; }
  static POWERNET_INLINE Real sqrt(Real x) { return std::sqrt(x); }
  static POWERNET_INLINE Real log(Real x) { return std::log(x); }
  static POWERNET_INLINE Real log1p(Real x) { return std::log1p(x); }
};

template <class Real>
struct ThreadMath : ExactMath<Real> {};

template <>
struct ThreadMath<float> : ExactMath<float> {
  static POWERNET_INLINE float min(float a, float b) { return fminf(a, b); }
  static POWERNET_INLINE float max(float a, float b) { return fmaxf(a, b); }
  static POWERNET_INLINE float divide(float a, float b) { return a * approximate_reciprocal(b); }
  static POWERNET_INLINE float log(float x) { return __logf(x); }

  /// Near 1, the error of __logf is absolute. There, 2 atanh(x / (2 + x)) takes four terms.
  static POWERNET_INLINE float log1p(float x) {
    const float s = divide(x + x, x + 2), t = s * s;
    const float series = fma(s * t, fma(t, fma(t, 1.f / 448, 1.f / 80), 1.f / 12), s);
    return x < 0.5f ? series : log(x + 1);
  }
};

/// In float64 these take many instructions each. A kernel with dozens of them compiles far faster
/// if it calls one copy.
template <class Real>
struct CompactMath : ThreadMath<Real> {};

template <>
struct CompactMath<double> : ThreadMath<double> {
  static POWERNET_NO_INLINE double log(double x) { return std::log(x); }
  static POWERNET_NO_INLINE double log1p(double x) { return std::log1p(x); }
  static POWERNET_NO_INLINE double divide(double a, double b) { return a / b; }
};

struct GpuMember {
  static constexpr unsigned all_lanes = 0xffffffff;

  static POWERNET_INLINE bool interrupted(int /*aps*/ = 0) { return false; }
  static POWERNET_INLINE void add(unsigned& counter, unsigned amount) {
    atomicAdd(&counter, amount);
  }
  static POWERNET_INLINE void lower(unsigned long long& target, unsigned long long value) {
    atomicMin(&target, value);
  }
};

}  // namespace powernet::detail
