// A few vector registers treated as one value. Working on several hides the latency of a sum.
#pragma once

#include "cpu/lanes.hpp"

namespace powernet::detail {
namespace {

template <class Real, int... i>
struct Pack {
  typename Simd<Real>::Vector part[sizeof...(i)];

#define POWERNET_PACK_OPERATOR(op)                                                          \
  friend POWERNET_INLINE Pack operator op(Pack a, Pack b) {                                 \
    return {{a.part[i] op b.part[i]...}};                                                   \
  }                                                                                         \
  friend POWERNET_INLINE Pack operator op(Pack a, Real b) { return {{a.part[i] op b...}}; } \
  friend POWERNET_INLINE Pack operator op(Pack a, Lanes<Real> b) {                          \
    return {{a.part[i] op b.each...}};                                                      \
  }
  POWERNET_PACK_OPERATOR(+)
  POWERNET_PACK_OPERATOR(-)
  POWERNET_PACK_OPERATOR(*)
  POWERNET_PACK_OPERATOR(/)
#undef POWERNET_PACK_OPERATOR

  /// GCC would choose between two whole packs by their addresses on the stack.
  friend POWERNET_INLINE Pack select(bool mask, Pack yes, Pack no) {
    return {{(mask ? yes.part[i] : no.part[i])...}};
  }
  friend POWERNET_INLINE Pack select(LaneMask<Real> mask, Pack yes, Pack no) {
    return {{mask.blend(yes.part[i], no.part[i])...}};
  }
};

template <class Real, int width, class = std::make_integer_sequence<int, width>>
struct PackMath;

/// The functions that the shared algorithm needs of a value.
template <class RealType, int width, int... i>
struct PackMath<RealType, width, std::integer_sequence<int, i...>> {
  using Real = RealType;
  using Value = Pack<Real, i...>;
  using One = Simd<Real>;
  using Vector = typename One::Vector;

  static POWERNET_INLINE Value splat(Lanes<Real> x) { return {{(void(i), x.each)...}}; }
  static POWERNET_INLINE Value load(const Real* from) {
    return {{One::load(from + i * One::lanes)...}};
  }
  static POWERNET_INLINE Value load_once(const Real* from) {
    return {{One::opaque(One::load(from + i * One::lanes))...}};
  }
  static POWERNET_INLINE void store(Real* to, Value x) {
    (One::store(to + i * One::lanes, x.part[i]), ...);
  }
  /// From row[first] on, in a circle of `count` vectors.
  static POWERNET_INLINE Value around(const Vector* row, int first, int count) {
    return {{row[i == 0 || first + i < count ? first + i : first + i - count]...}};
  }
  static POWERNET_INLINE void put(Vector* to, Value x) { ((to[i] = x.part[i]), ...); }
  static POWERNET_INLINE Value min(Value a, Value b) {
    return {{One::min(a.part[i], b.part[i])...}};
  }
  static POWERNET_INLINE Value max(Value a, Value b) {
    return {{One::max(a.part[i], b.part[i])...}};
  }
  static POWERNET_INLINE Value where_positive(Value test, Value yes, Value no) {
    return {{(test.part[i] > 0 ? yes.part[i] : no.part[i])...}};
  }
  static POWERNET_INLINE Value fma(Value a, Value b, Value c) {
    return {{One::fma(a.part[i], b.part[i], c.part[i])...}};
  }
  static POWERNET_INLINE Value divide(Value a, Value b) {
    return {{One::divide(a.part[i], b.part[i])...}};
  }
  static POWERNET_INLINE Value sqrt(Value x) { return {{One::sqrt(x.part[i])...}}; }
  static POWERNET_INLINE Value log(Value x) { return {{One::log(x.part[i], x.part[i] - 1)...}}; }
  static POWERNET_INLINE Value log1p(Value x) { return {{One::log(x.part[i] + 1, x.part[i])...}}; }

  static POWERNET_INLINE Vector largest(Value x) {
    return fold(x, [](Vector a, Vector b) INLINED { return One::max(a, b); });
  }

  template <class Combine>
  static POWERNET_INLINE Vector fold(Value x, Combine combine) {
    Vector result = x.part[0];
    ((result = i == 0 ? result : combine(result, x.part[i])), ...);
    return result;
  }
};

}  // namespace
}  // namespace powernet::detail
