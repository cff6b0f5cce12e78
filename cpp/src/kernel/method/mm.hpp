// The minorise-maximise step, with momentum.
//
// A method gives one user's new power from its drive and the price of a unit. Its public members
// are the interface that any other method must have.
#pragma once

#include "kernel/common/move.hpp"

namespace powernet::detail {

template <class Team>
class Mm {
  POWERNET_TYPES_OF(Team);
  // The last step before momentum.
  static constexpr Own plain_pilot = method_array<0>, plain_data = method_array<1>;

 public:
  static constexpr bool counts_own_signal = false;

  Mm() = default;
  POWERNET_INLINE explicit Mm(const Pace<Mask>& pace)
      : relief_(when(pace.bold, -bold_relief)),
        // Early momentum on the pilots switches off users who are worth serving.
        pilot_momentum_(when(pace.pushed && !pace.bold, momentum)),
        data_momentum_(select(pace.bold, Scalar(bold_momentum), when(pace.pushed, momentum))),
        damping_(when(pace.bold, 1)),
        bold_(some(pace.bold)),
        usual_(some(pace.pushed && !pace.bold)) {}

  /// `slope` is the weighted SINR over q p.
  template <class Tile>
  static POWERNET_INLINE Tile drive(Tile lambda, Tile /*slope*/) {
    return lambda;
  }

  static POWERNET_INLINE void restart(const Team& team, int n, Value q, Value p) {
    team.set(plain_pilot, n, q);
    team.set(plain_data, n, p);
  }

  template <class Block, class Tile>
  POWERNET_INLINE Tile pilot(const Block& block, int n, const StepCost<Tile>& cost) const {
    const Tile plain = step(block, n, Shared::pilot, cost), before = block.get(plain_pilot, n);
    block.set(plain_pilot, n, plain);
    return usual_ ? Rules<typename Block::Math>::with_momentum(plain, before, pilot_momentum_)
                  : plain;
  }

  template <class Block, class Tile>
  POWERNET_INLINE Tile data(const Block& block, int n, const StepCost<Tile>& cost) const {
    using M = typename Block::Math;
    const Tile plain = step(block, n, Shared::data, cost), before = block.get(plain_data, n);
    block.set(plain_data, n, plain);
    if (!bold_) return usual_ ? Rules<M>::with_momentum(plain, before, data_momentum_) : plain;
    // Bold momentum is over 1 + SINR, and pushes no further than the usual one can.
    const Tile total = (plain + before + Rule::tiny) *
                       M::fma(block.get(Own::sinr, n), M::splat(damping_), M::splat(1));
    const Tile push =
        M::max(M::min((plain - before) * data_momentum_, total * momentum), total * -momentum);
    return Rules<M>::pushed_by(plain, push, total);
  }

 private:
  static constexpr Real momentum = Real(0.6);  // in log power; tuned on the paper's scenario
  // From scripts/fit_start.py.
  static constexpr Real bold_momentum = Real(4.4), bold_relief = Real(0.82);

  static POWERNET_INLINE Scalar when(Mask mask, Real value) {
    return select(mask, Scalar(value), Scalar(0));
  }

  /// A bold step takes most of the user's own part from both sides, which keeps the fixed points.
  template <class Block, class Tile>
  POWERNET_INLINE Tile step(const Block& block, int n, Shared power,
                            const StepCost<Tile>& cost) const {
    using M = typename Block::Math;
    Tile drive = block.get(Own::drive, n), all = cost.all;
    if (bold_) {
      drive = M::fma(M::min(block.get(power, n) * cost.own, drive), M::splat(relief_), drive);
      all = M::fma(cost.own, M::splat(relief_), all);
    }
    return M::min(M::divide(drive, all + Rule::tiny), M::splat(1));
  }

  // A zero changes no bit, so a network's step does not depend on the pace of those beside it.
  Scalar relief_ = 0, pilot_momentum_ = 0, data_momentum_ = 0, damping_ = 0;
  bool bold_ = false, usual_ = false;  // some network is pushed in that way
};

}  // namespace powernet::detail
