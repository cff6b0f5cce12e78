// Constants and small functions that several parts share.
// Value is a scalar on a GPU and a pack of vector registers on a CPU; Math supplies its functions.
#pragma once

#include <cfloat>

#include "kernel/common/team.hpp"

namespace powernet::detail {

template <class Math>
struct Rules {
  using Real = typename Math::Real;
  using Value = typename Math::Value;

  /// Keeps 0 / 0 at zero.
  static constexpr Real tiny = sizeof(Real) == 4 ? Real(1e-37) : Real(1e-300);
  static constexpr Real largest = Real(sizeof(Real) == 4 ? double(FLT_MAX) : DBL_MAX);
  static constexpr Real epsilon = Real(sizeof(Real) == 4 ? double(FLT_EPSILON) : DBL_EPSILON);

  /// Momentum in log power: plain * (plain / before)^beta, with a rational stand-in for the power
  /// that is cheaper and cannot run away.
  template <class Scalar>
  static POWERNET_INLINE Value with_momentum(Value plain, Value before, Scalar beta) {
    return pushed_by(plain, (plain - before) * beta, plain + before + tiny);
  }

  /// plain * (total + push) / (total - push), up to the limit.
  static POWERNET_INLINE Value pushed_by(Value plain, Value push, Value total) {
    return Math::min(Math::fma(plain, Math::divide(push + push, total - push), plain), one());
  }

  template <class Scalar>
  static POWERNET_INLINE Scalar size_of(Scalar x) {
    return select(x > Real(0), x, -x);
  }

  static POWERNET_INLINE Value absolute(Value x) { return Math::max(x, zero() - x); }

  static POWERNET_INLINE Value within(Value x, Real most) {
    return Math::max(Math::min(x, Math::splat(most)), Math::splat(-most));
  }

  /// Near exp(x), for x well inside (-2, 2).
  static POWERNET_INLINE Value growth(Value x) {
    return Math::divide(Math::splat(2) + x, Math::splat(2) - x);
  }

  /// The inverse of `growth`: near ln(to / from), and between -2 and 2.
  static POWERNET_INLINE Value change(Value from, Value to) {
    return Math::divide((to - from) * Real(2), to + from + tiny);
  }

  static POWERNET_INLINE Value one() { return Math::splat(1); }
  static POWERNET_INLINE Value zero() { return Math::splat(0); }
};

}  // namespace powernet::detail
