// The per-user update rules, in the normalised units of docs/model.md.
// Value is a scalar on a GPU and a pack of vector registers on a CPU; Math supplies its functions.
#pragma once

#include <cfloat>

#include "algorithm/portable.hpp"

namespace powernet::detail {

template <class Math>
struct Rules {
  using Real = typename Math::Real;
  using Value = typename Math::Value;

  /// Keeps 0 / 0 at zero.
  static constexpr Real tiny = sizeof(Real) == 4 ? Real(1e-37) : Real(1e-300);
  static constexpr Real largest = Real(sizeof(Real) == 4 ? double(FLT_MAX) : DBL_MAX);
  static constexpr Real epsilon = Real(sizeof(Real) == 4 ? double(FLT_EPSILON) : DBL_EPSILON);

  /// The `mm` step for either power. `share` is lambda, and `cost` the price of a unit of power.
  static POWERNET_INLINE Value mm_power(Value share, Value cost) {
    return Math::min(Math::divide(share, cost + tiny), one());
  }

  // Algorithm 1's steps, squared so that no root is needed. `slope` is SINR / (q p).
  static POWERNET_INLINE Value wmmse_pilot(Value slope, Value q, Value p, Value cost) {
    const Value ratio = Math::divide(slope * p, cost + tiny);
    return Math::where_positive(q * p, Math::min(q * ratio * ratio, one()), zero());
  }

  static POWERNET_INLINE Value wmmse_data(Value slope, Value old_q, Value q, Value p, Value cost) {
    const Value ratio = Math::divide(slope, cost + tiny);
    const Value power = Math::min((ratio * old_q) * (ratio * q) * p, one());
    return Math::where_positive(q * p, power, zero());
  }

  /// Momentum in log power: plain * (plain / before)^beta, with a rational stand-in for the power
  /// that is cheaper and cannot run away.
  static POWERNET_INLINE Value with_momentum(Value plain, Value before, Real beta) {
    const Value total = plain + before + tiny, lead = (plain - before) * beta;
    return Math::min(plain + plain * Math::divide(lead + lead, total - lead), one());
  }

  /// From -1 to 1, and near half the change in log power.
  static POWERNET_INLINE Value change(Value from, Value to) {
    return Math::divide(to - from, to + from + tiny);
  }

  /// What max-min multiplies lambda by, for a user `lead` nats above the mean: near exp(-rate
  /// lead).
  static POWERNET_INLINE Value rebalancing(Value lead, Real rate) {
    const Value half = Math::max(Math::min(lead, Math::splat(2)), Math::splat(-2)) * (rate / 2);
    return Math::divide(one() - half, one() + half);
  }

  /// The `mm` start for both powers: halfway, in dB, to being received at `level`.
  static POWERNET_INLINE Value mm_start(Value own_snr, Real level) {
    return Math::sqrt(Math::min(Math::splat(level) / (own_snr + tiny), one()));
  }

  static POWERNET_INLINE Value one() { return Math::splat(1); }
  static POWERNET_INLINE Value zero() { return Math::splat(0); }
};

}  // namespace powernet::detail
