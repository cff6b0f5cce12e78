// A number, a count or a truth for each of the networks that share a vector register.
#pragma once

#include "cpu/simd.hpp"

namespace powernet::detail {
namespace {

template <class Real>
using LaneInteger = std::make_signed_t<typename Simd<Real>::Word>;

template <class Real>
struct LaneMask {
  using Vector = typename VectorOf<LaneInteger<Real>>::Type;
  Vector each;  // all ones or all zeros

  POWERNET_INLINE LaneMask(bool everywhere) : each(Vector{} - LaneInteger<Real>(everywhere)) {}
  POWERNET_INLINE explicit LaneMask(Vector truths) : each(truths) {}

  POWERNET_INLINE bool operator[](int lane) const { return each[lane]; }
  POWERNET_INLINE void set(int lane, bool truth) { each[lane] = -LaneInteger<Real>(truth); }

  /// Lane i in bit i.
  POWERNET_INLINE unsigned bits() const {
    constexpr bool single = Simd<Real>::single;
#if defined(__AVX512F__)
    return single ? _mm512_movepi32_mask(__m512i(each)) : _mm512_movepi64_mask(__m512i(each));
#elif defined(__AVX2__)
    return unsigned(single ? _mm256_movemask_ps(__m256(each)) : _mm256_movemask_pd(__m256d(each)));
#elif defined(__x86_64__)
    return unsigned(single ? _mm_movemask_ps(__m128(each)) : _mm_movemask_pd(__m128d(each)));
#else
    unsigned found = 0;
    for (int lane = 0; lane < (single ? 4 : 2); ++lane) found |= unsigned(each[lane]) & 1u << lane;
    return found;
#endif
  }

  template <class Any>
  POWERNET_INLINE Any blend(Any yes, Any no) const {
    if constexpr (vector_bytes == 16) return Any((Vector(yes) & each) | (Vector(no) & ~each));
#ifdef __clang__
    // It would turn a blend with what is in memory into a masked store, which is slow on AMD.
    no = Any(Simd<Real>::opaque(typename Simd<Real>::Vector(no)));
#endif
    return each < 0 ? yes : no;
  }

  friend POWERNET_INLINE LaneMask operator&&(LaneMask a, LaneMask b) {
    return LaneMask(a.each & b.each);
  }
  friend POWERNET_INLINE LaneMask operator||(LaneMask a, LaneMask b) {
    return LaneMask(a.each | b.each);
  }
  friend POWERNET_INLINE LaneMask operator!(LaneMask a) { return LaneMask(~a.each); }
  friend POWERNET_INLINE LaneMask select(LaneMask mask, LaneMask yes, LaneMask no) {
    return (mask && yes) || (!mask && no);
  }
  friend POWERNET_INLINE bool some(LaneMask mask) { return mask.bits() != 0; }
};

/// T is Real, or LaneInteger<Real>.
template <class Real, class T = Real>
struct Lanes {
  using Mask = LaneMask<Real>;
  using Vector = typename VectorOf<T>::Type;
  Vector each;

  POWERNET_INLINE Lanes(T everywhere) : each(everywhere - Vector{}) {}
  POWERNET_INLINE explicit Lanes(Vector values) : each(values) {}

  POWERNET_INLINE T operator[](int lane) const { return each[lane]; }

#define POWERNET_LANE_OPERATOR(Result, op)                      \
  friend POWERNET_INLINE Result operator op(Lanes a, Lanes b) { \
    return Result(typename Result::Vector(a.each op b.each));   \
  }
  POWERNET_LANE_OPERATOR(Lanes, +)
  POWERNET_LANE_OPERATOR(Lanes, -)
  POWERNET_LANE_OPERATOR(Lanes, *)
  POWERNET_LANE_OPERATOR(Lanes, /)
  POWERNET_LANE_OPERATOR(Mask, ==)
  POWERNET_LANE_OPERATOR(Mask, <)
  POWERNET_LANE_OPERATOR(Mask, <=)
  POWERNET_LANE_OPERATOR(Mask, >)
#undef POWERNET_LANE_OPERATOR

  friend POWERNET_INLINE Lanes operator-(Lanes a) { return Lanes(-a.each); }
  friend POWERNET_INLINE Lanes select(Mask mask, Lanes yes, Lanes no) {
    return Lanes(mask.blend(yes.each, no.each));
  }
};

}  // namespace
}  // namespace powernet::detail
