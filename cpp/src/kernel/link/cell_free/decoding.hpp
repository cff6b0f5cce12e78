// The best weights with which the centre adds its APs' outputs for one user.
//
// They solve (diag(d) + sum_j k[j] b[j] b[j]') a = b, over the user's entries. j runs over the
// others on its pilot. Conjugate gradients take a few products with that matrix, where factoring it
// would take the square of their number.
#pragma once

#include <cmath>

#include "kernel/network/clusters.hpp"

namespace powernet::detail {

template <class Team>
class Decoder {
  POWERNET_TYPES_OF(Team);
  using Rows = typename Team::Rows;

 public:
  POWERNET_INLINE Decoder(const Clusters<Team>& clusters, const ServedUser& user)
      : clusters_(clusters), user_(user), length_(user.entries) {}

  /// `scales` is 1 / sqrt(d) for all APs, and `strength(user)` gives k. The weights are scaled to a
  /// disturbance of 1, and `amplitudes` gets their product with each member's gains.
  template <class Strength>
  POWERNET_INLINE void decode(const Real* scales, Strength strength, Real* weights,
                              Real* amplitudes) const {
    // In units in which the diagonal is 1.
    Real *scale = clusters_.scratch(1), *residual = clusters_.scratch(2);
    const Real* own = clusters_.heard(user_, user_.rank);
    Value most = Math::splat(Rule::tiny);
    Rows::along(length_, [&](int e) INLINED {
      const Value factor = Rows::gather(scales, user_.aps + e),
                  right = factor * Rows::load(own + e);
      Rows::store(scale + e, factor);
      Rows::store(residual + e, right);
      most = Math::max(right, most);
    });
    if (clusters_.total(Total::holds_weights))
      clusters_.fill_row(length_, weights, [&](int e) INLINED {
        return Rows::load(weights + e) / Rows::load(scale + e);
      });
    else
      solve(scale, 1 / Rows::max(most), residual, strength, weights);

    // From the weights themselves, so that the SINR is theirs however near the best they came.
    Real disturbance = Rule::tiny + clusters_.dot(length_, weights, weights);
    clusters_.fill_row(length_, weights, [&](int e) INLINED {
      return Rows::load(weights + e) * Rows::load(scale + e);
    });
    POWERNET_NO_UNROLL
    for (int member = 0; member < user_.group_size; ++member) {
      const Real amplitude = clusters_.dot(length_, weights, clusters_.heard(user_, member));
      if (member != user_.rank)
        disturbance += strength(user_.members[member]) * amplitude * amplitude;
      if (Rows::leads()) amplitudes[member] = amplitude;
    }
    const Real factor = 1 / std::sqrt(disturbance);
    clusters_.fill_row(length_, weights,
                       [&](int e) INLINED { return Rows::load(weights + e) * factor; });
    POWERNET_NO_UNROLL
    for (int member = 0; member < user_.group_size && Rows::leads(); ++member)
      amplitudes[member] *= factor;
  }

 private:
  /// Of the SINR. The squared residual bounds what is missing, since no eigenvalue is below 1.
  static constexpr Real tolerance = 16 * Rule::epsilon;

  /// For the right side `residual` times `factor`.
  template <class Strength>
  POWERNET_INLINE void solve(const Real* scale, Real factor, Real* residual, Strength strength,
                             Real* solution) const {
    Real *direction = clusters_.scratch(3), *scaled = clusters_.scratch(4);
    Real* coherent = clusters_.scratch(5);
    const auto aim = [&](int e, Value next) INLINED {
      Rows::store(direction + e, next);
      Rows::store(scaled + e, next * Rows::load(scale + e));
      Rows::store(coherent + e, Rule::zero());
    };
    Real missing = clusters_.sum_row(length_, [&](int e) INLINED {
      const Value right = Rows::load(residual + e) * factor;
      Rows::store(residual + e, right);
      Rows::store(solution + e, Rule::zero());
      aim(e, right);
      return right * right;
    });
    // Without rounding, a step for each member would do.
    const int most_steps = 4 * (user_.group_size < length_ ? user_.group_size : length_);
    Real reached = 0, squared_direction = missing;
    POWERNET_NO_UNROLL
    for (int step = 0; step < most_steps; ++step) {
      Real curvature = squared_direction + Rule::tiny;
      POWERNET_NO_UNROLL
      for (int member = 0; member < user_.group_size; ++member) {
        if (member == user_.rank) continue;
        const Real* gains = clusters_.heard(user_, member);
        const Real amplitude = clusters_.dot(length_, scaled, gains);
        const Real pull = strength(user_.members[member]) * amplitude;
        curvature += pull * amplitude;
        clusters_.add_scaled(length_, gains, pull, coherent);
      }
      const Real length = missing / curvature, before = missing;
      reached += length * missing;
      missing = clusters_.sum_row(length_, [&](int e) INLINED {
        const Value way = Rows::load(direction + e);
        const Value image = Math::fma(Rows::load(coherent + e), Rows::load(scale + e), way);
        const Value left = Rows::load(residual + e) - image * length;
        Rows::store(solution + e, Math::fma(way, Math::splat(length), Rows::load(solution + e)));
        Rows::store(residual + e, left);
        return left * left;
      });
      if (!(missing > tolerance * reached)) return;
      const Real kept = missing / before;
      squared_direction = missing + kept * kept * squared_direction;
      Rows::along(length_, [&](int e) INLINED {
        aim(e, Math::fma(Rows::load(direction + e), Math::splat(kept), Rows::load(residual + e)));
      });
    }
  }

  const Clusters<Team>& clusters_;
  const ServedUser& user_;
  const int length_;
};

}  // namespace powernet::detail
