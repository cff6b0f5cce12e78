// One vector register, on GCC and Clang vector extensions.
// Each instruction set's translation unit gets its own copy, with internal linkage.
#pragma once

#include <cstdint>
#include <type_traits>
#include <utility>

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__x86_64__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "kernel/common/portable.hpp"

namespace powernet::detail {
namespace {

#if defined(__AVX512F__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

template <class T>
struct VectorOf {
  typedef T Type __attribute__((vector_size(vector_bytes)));
};

/// One register.
template <class Real>
struct Simd {
  using Word = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  using Vector = typename VectorOf<Real>::Type;
  typedef Real Unaligned __attribute__((vector_size(vector_bytes), aligned(sizeof(Real))));
  using Bits = typename VectorOf<Word>::Type;
  static constexpr int lanes = vector_bytes / int(sizeof(Real));
  static constexpr bool single = sizeof(Real) == 4;

  static POWERNET_INLINE Vector splat(Real x) { return x - Vector{}; }
  static POWERNET_INLINE Vector load(const Real* from) {
    return *reinterpret_cast<const Unaligned*>(from);
  }
  static POWERNET_INLINE void store(Real* to, Vector x) { *reinterpret_cast<Unaligned*>(to) = x; }

  /// `x`, in a register whose origin the compiler no longer knows. GCC would otherwise load it
  /// again for each use, or turn a minimum with a constant into a comparison and a blend.
  static POWERNET_INLINE Vector opaque(Vector x) {
#ifdef __x86_64__
    asm("" : "+v"(x));
#endif
    return x;
  }
  static POWERNET_INLINE Vector min(Vector a, Vector b) {
    b = opaque(b);
    return a < b ? a : b;
  }
  static POWERNET_INLINE Vector max(Vector a, Vector b) {
    b = opaque(b);
    return a > b ? a : b;
  }

  /// a b + c, rounded once where the processor can.
  static POWERNET_INLINE Vector fma(Vector a, Vector b, Vector c) {
#if defined(__AVX512F__)
    if constexpr (single)
      return _mm512_fmadd_ps(a, b, c);
    else
      return _mm512_fmadd_pd(a, b, c);
#elif defined(__AVX2__)
    if constexpr (single)
      return _mm256_fmadd_ps(a, b, c);
    else
      return _mm256_fmadd_pd(a, b, c);
#elif defined(__aarch64__)
    if constexpr (single)
      return vfmaq_f32(c, a, b);
    else
      return vfmaq_f64(c, a, b);
#else
    return a * b + c;
#endif
  }

  /// a / b to about one unit in the last place, for finite normal b.
  static POWERNET_INLINE Vector divide(Vector a, Vector b) {
#ifdef __AVX512F__
    // The divider takes as long as 22 multiply-adds of this width.
    if constexpr (single) {
      const Vector estimate = _mm512_maskz_rcp14_ps(0xffff, b);
      return a * fma(estimate, fma(-b, estimate, splat(1)), estimate);
    }
#endif
    return a / b;
  }

  static POWERNET_INLINE Vector sqrt(Vector x) {
#if defined(__AVX512F__)
    if constexpr (single)
      return _mm512_maskz_sqrt_ps(0xffff, x);
    else
      return _mm512_maskz_sqrt_pd(0xff, x);
#elif defined(__AVX2__)
    if constexpr (single)
      return _mm256_sqrt_ps(x);
    else
      return _mm256_sqrt_pd(x);
#else
    for (int lane = 0; lane < lanes; ++lane)
      x[lane] = single ? __builtin_sqrtf(float(x[lane])) : Real(__builtin_sqrt(x[lane]));
    return x;
#endif
  }

  /// Every lane becomes the combination of all lanes, in a fixed order.
  template <int distance = lanes / 2, class Combine>
  static POWERNET_INLINE Vector across(Vector x, Combine combine) {
    x = combine(x, swapped<distance>(x, std::make_index_sequence<lanes>{}));
    if constexpr (distance > 1) x = across<distance / 2>(x, combine);
    return x;
  }

  static POWERNET_INLINE Vector total(Vector x) {
    return across(x, [](Vector a, Vector b) INLINED { return a + b; });
  }
  static POWERNET_INLINE Real largest(Vector x) {
    return across(x, [](Vector a, Vector b) INLINED { return max(a, b); })[0];
  }

  /// Lane j of row i trades places with lane i of row j.
  template <int distance = lanes / 2>
  static POWERNET_INLINE void transpose(Vector (&rows)[lanes]) {
#pragma GCC unroll 16
    for (int i = 0; i < lanes; ++i) {
      if (i & distance) continue;
      const Vector a = rows[i], b = rows[i + distance];
      rows[i] = woven<distance, 0>(a, b, std::make_index_sequence<lanes>{});
      rows[i + distance] = woven<distance, 1>(a, b, std::make_index_sequence<lanes>{});
    }
    if constexpr (distance > 1) transpose<distance / 2>(rows);
  }

  /// Lane i is the total of row i. The rows are used up.
  template <int distance = lanes / 2>
  static POWERNET_INLINE Vector totals(Vector (&rows)[lanes]) {
#pragma GCC unroll 8
    for (int i = 0; i < distance; ++i) {
      const Vector a = rows[i], b = rows[i + distance];
      rows[i] = woven<distance, 0>(a, b, std::make_index_sequence<lanes>{}) +
                woven<distance, 1>(a, b, std::make_index_sequence<lanes>{});
    }
    if constexpr (distance > 1) return totals<distance / 2>(rows);
    return rows[0];
  }

  /// ln(x) for normal positive x. Near 1 the caller's x - 1 is used, since it may be more exact.
  static POWERNET_INLINE Vector log(Vector x, Vector x_less_one) {
    constexpr int digits = single ? 23 : 52;
    constexpr Real shifter = Real(Word{1} << digits), bias = single ? 127 : 1023;
    const Bits root_half = Bits(splat(Real(0.70710678118654752)));
    // x = 2^exponent * mantissa, with the mantissa in [sqrt(1/2), sqrt(2)).
    const Bits moved = Bits(x) + (Bits(splat(1)) - root_half);
    const Vector exponent = Vector((moved >> digits) | Bits(splat(shifter))) - (shifter + bias);
    const Vector mantissa = Vector((moved & ((Word{1} << digits) - 1)) + root_half);
    const Vector offset = exponent == 0 ? x_less_one : mantissa - 1;
    // ln(1 + offset) = 2 artanh(s), whose series converges fast for |s| < 0.172.
    const Vector s = divide(offset, offset + 2);
    const Vector series =
        polynomial<single ? 5 : 11>(s * s, [](int i) INLINED { return 2.0 / (2 * i + 1); });
    return fma(s, series, exponent * Real(0.69314718055994531));
  }

  /// The sum of coefficient(i) x^i, by its even and odd halves, which keeps the chain short.
  template <int terms, int first = 0, int stride = 1, class Coefficient>
  static POWERNET_INLINE Vector polynomial(Vector x, Coefficient coefficient) {
    if constexpr (first + stride >= terms) {
      return splat(Real(coefficient(std::integral_constant<int, first>{})));
    } else {
      return fma(x, polynomial<terms, first + stride, 2 * stride>(x * x, coefficient),
                 polynomial<terms, first, 2 * stride>(x * x, coefficient));
    }
  }

 private:
  template <std::size_t... from>
  static POWERNET_INLINE Vector shuffled(Vector a, Vector b) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, from...);
#else
    return __builtin_shuffle(a, b, Bits{Word(from)...});
#endif
  }

  template <int distance, std::size_t... lane>
  static POWERNET_INLINE Vector swapped(Vector x, std::index_sequence<lane...>) {
    return shuffled<(lane ^ distance)...>(x, x);
  }

  /// Runs of `distance` lanes in turn from a and b: the first of each two, or the second. Inside 16
  /// bytes, single lanes from one half come to the same in the end, and take one instruction.
  template <int distance, int half, std::size_t... lane>
  static POWERNET_INLINE Vector woven(Vector a, Vector b, std::index_sequence<lane...>) {
    constexpr int group = 16 / int(sizeof(Real));
    if constexpr (distance >= group)
      return shuffled<(lane + half * distance + (lane & distance ? lanes - distance : 0))...>(a, b);
    else
      return shuffled<(lane - lane % group + (lane % group + half * group) / 2 +
                       lane % 2 * lanes)...>(a, b);
  }
};

}  // namespace
}  // namespace powernet::detail
