// The paper's Algorithm 1, squared so that no root is needed. mm.hpp describes the interface.
#pragma once

#include "kernel/common/move.hpp"

namespace powernet::detail {

template <class Team>
class Wmmse {
  POWERNET_TYPES_OF(Team);

 public:
  static constexpr bool counts_own_signal = true;

  template <class Tile>
  static POWERNET_INLINE Tile drive(Tile /*lambda*/, Tile slope) {
    return slope;
  }

  static POWERNET_INLINE void restart(const Team&, int, Value, Value) {}

  template <class Block, class Tile, class M = typename Block::Math>
  static POWERNET_INLINE Tile pilot(const Block& block, int n, const StepCost<Tile>& cost) {
    const Tile q = block.get(Shared::pilot, n), p = block.get(Shared::data, n);
    const Tile ratio = M::divide(block.get(Own::drive, n) * p, cost.all + Rule::tiny);
    return M::where_positive(q * p, M::min(q * ratio * ratio, M::splat(1)), M::splat(0));
  }

  template <class Block, class Tile, class M = typename Block::Math>
  static POWERNET_INLINE Tile data(const Block& block, int n, const StepCost<Tile>& cost) {
    const Tile q = block.get(Shared::pilot, n), p = block.get(Shared::data, n);
    const Tile ratio = M::divide(block.get(Own::drive, n), cost.all + Rule::tiny);
    const Tile power = (ratio * block.get(Own::saved_pilot, n)) * (ratio * q) * p;
    return M::where_positive(q * p, M::min(power, M::splat(1)), M::splat(0));
  }
};

}  // namespace powernet::detail
