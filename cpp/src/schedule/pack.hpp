// A few vector registers treated as one value, on GCC and Clang vector extensions.
// Each instruction set's translation unit gets its own copy, with internal linkage.
#pragma once

#include <cstdint>
#include <type_traits>
#include <utility>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "common/portable.hpp"

namespace powernet::detail {
namespace {

#if defined(__AVX512F__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

/// One register.
template <class Real>
struct Simd {
  using Word = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  typedef Real Vector __attribute__((vector_size(vector_bytes)));
  typedef Real Unaligned __attribute__((vector_size(vector_bytes), aligned(sizeof(Real))));
  typedef Word Bits __attribute__((vector_size(vector_bytes)));
  static constexpr int lanes = vector_bytes / int(sizeof(Real));
  static constexpr bool single = sizeof(Real) == 4;

  static POWERNET_INLINE Vector splat(Real x) { return x - Vector{}; }
  static POWERNET_INLINE Vector load(const Real* from) {
    return *reinterpret_cast<const Unaligned*>(from);
  }
  static POWERNET_INLINE void store(Real* to, Vector x) { *reinterpret_cast<Unaligned*>(to) = x; }
  static POWERNET_INLINE Vector lane_numbers() {
    Vector numbers{};
    for (int lane = 0; lane < lanes; ++lane) numbers[lane] = Real(lane);
    return numbers;
  }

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

  /// a / b to about one unit in the last place, for finite normal b.
  static POWERNET_INLINE Vector divide(Vector a, Vector b) {
#ifdef __AVX512F__
    // The divider takes as long as 22 multiply-adds of this width.
    if constexpr (single) {
      const Vector estimate = _mm512_maskz_rcp14_ps(0xffff, b);
      return a * (estimate + estimate * (1 - b * estimate));
    }
#endif
    return a / b;
  }

  static POWERNET_INLINE Vector sqrt(Vector x) {
    for (int lane = 0; lane < lanes; ++lane) {
      if constexpr (single)
        x[lane] = __builtin_sqrtf(x[lane]);
      else
        x[lane] = __builtin_sqrt(x[lane]);
    }
    return x;
  }

  /// Every lane becomes the combination of all lanes, in a fixed order.
  template <int distance = lanes / 2, class Combine>
  static POWERNET_INLINE Vector across(Vector x, Combine combine) {
    x = combine(x, swapped<distance>(x, std::make_index_sequence<lanes>{}));
    if constexpr (distance > 1) x = across<distance / 2>(x, combine);
    return x;
  }

  static POWERNET_INLINE Vector total(Vector x) {
    return across(x, [](Vector a, Vector b) POWERNET_LAMBDA { return a + b; });
  }
  static POWERNET_INLINE Real smallest(Vector x) {
    return across(x, [](Vector a, Vector b) POWERNET_LAMBDA { return min(a, b); })[0];
  }
  static POWERNET_INLINE Real largest(Vector x) {
    return across(x, [](Vector a, Vector b) POWERNET_LAMBDA { return max(a, b); })[0];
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
    const Vector s = divide(offset, offset + 2), square = s * s;
    constexpr int last_term = single ? 9 : 21;
    Vector series = splat(Real(2.0 / last_term));
#pragma GCC unroll 10
    for (int term = last_term - 2; term > 0; term -= 2) series = series * square + Real(2.0 / term);
    return s * series + exponent * Real(0.69314718055994531);
  }

 private:
  template <int distance, std::size_t... lane>
  static POWERNET_INLINE Vector swapped(Vector x, std::index_sequence<lane...>) {
#ifdef __clang__
    return __builtin_shufflevector(x, x, (lane ^ distance)...);
#else
    return __builtin_shuffle(x, Bits{Word(lane ^ distance)...});
#endif
  }
};

/// `width` registers. Working on several at once hides the latency of each sum's chain.
template <class Real, int width>
struct Pack {
  using Vector = typename Simd<Real>::Vector;
  Vector part[width];

  template <class Make>
  static POWERNET_INLINE Pack of(Make make) {
    return of(make, std::make_integer_sequence<int, width>{});
  }

#define POWERNET_PACK_OPERATOR(op)                                            \
  friend POWERNET_INLINE Pack operator op(Pack a, Pack b) {                   \
    return of([&](int i) POWERNET_LAMBDA { return a.part[i] op b.part[i]; }); \
  }                                                                           \
  friend POWERNET_INLINE Pack operator op(Pack a, Real b) {                   \
    return of([&](int i) POWERNET_LAMBDA { return a.part[i] op b; });         \
  }
  POWERNET_PACK_OPERATOR(+)
  POWERNET_PACK_OPERATOR(-)
  POWERNET_PACK_OPERATOR(*)
  POWERNET_PACK_OPERATOR(/)
#undef POWERNET_PACK_OPERATOR

 private:
  template <class Make, int... i>
  static POWERNET_INLINE Pack of(Make make, std::integer_sequence<int, i...>) {
    return {{make(i)...}};
  }
};

/// The functions that the shared algorithm needs of a value.
template <class RealType, int width>
struct PackMath {
  using Real = RealType;
  using Value = Pack<Real, width>;
  using One = Simd<Real>;
  using Vector = typename One::Vector;

  static POWERNET_INLINE Value splat(Real x) {
    return Value::of([&](int) POWERNET_LAMBDA { return One::splat(x); });
  }
  static POWERNET_INLINE Value load(const Real* from) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::load(from + i * One::lanes); });
  }
  static POWERNET_INLINE Value load_once(const Real* from) {
    return Value::of([&](int i)
                         POWERNET_LAMBDA { return One::opaque(One::load(from + i * One::lanes)); });
  }
  static POWERNET_INLINE void store(Real* to, Value x) {
#pragma GCC unroll 8
    for (int i = 0; i < width; ++i) One::store(to + i * One::lanes, x.part[i]);
  }
  static POWERNET_INLINE Value min(Value a, Value b) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::min(a.part[i], b.part[i]); });
  }
  static POWERNET_INLINE Value max(Value a, Value b) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::max(a.part[i], b.part[i]); });
  }
  static POWERNET_INLINE Value where_positive(Value test, Value yes, Value no) {
    return Value::of([&](int i)
                         POWERNET_LAMBDA { return test.part[i] > 0 ? yes.part[i] : no.part[i]; });
  }
  static POWERNET_INLINE Value divide(Value a, Value b) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::divide(a.part[i], b.part[i]); });
  }
  static POWERNET_INLINE Value sqrt(Value x) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::sqrt(x.part[i]); });
  }
  static POWERNET_INLINE Value log(Value x) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::log(x.part[i], x.part[i] - 1); });
  }
  static POWERNET_INLINE Value log1p(Value x) {
    return Value::of([&](int i) POWERNET_LAMBDA { return One::log(x.part[i] + 1, x.part[i]); });
  }

  /// A value whose lanes add up to those of log1p(x), at one logarithm for the whole pack.
  /// An SINR is below the antenna count, so the product stays in range.
  static POWERNET_INLINE Value folded_log1p(Value x) {
    const Vector growth = fold(x, [](Vector a, Vector b) POWERNET_LAMBDA { return a * b + a + b; });
    Value result = splat(0);
    result.part[0] = One::log(growth + 1, growth);
    return result;
  }

  template <class Combine>
  static POWERNET_INLINE Vector fold(Value x, Combine combine) {
    Vector result = x.part[0];
#pragma GCC unroll 8
    for (int i = 1; i < width; ++i) result = combine(result, x.part[i]);
    return result;
  }
};

}  // namespace
}  // namespace powernet::detail
