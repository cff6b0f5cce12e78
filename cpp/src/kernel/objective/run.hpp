// One start on one network, as the general objectives see it.
//
// An objective is a plain loop over the link's passes, on per-user arrays of its own. It gives an
// Outcome, and leaves the link evaluated at the best powers that it saw.
#pragma once

#include "kernel/common/move.hpp"
#include "kernel/link/link.hpp"
#include "kernel/network/storing.hpp"

namespace powernet::detail {

/// It holds values and not references, so that a copy can go to a function that is out of line.
template <class Team>
class Run {
  using Real = typename Team::Real;

 public:
  /// `number` tells the starts apart, as in AnyLink::propose_start.
  POWERNET_INLINE Run(const Network<Team>& network, const Loaded<Team>& its_loaded, Init its_init,
                      int number, bool traced)
      : link(network.team, network.task),
        loaded(its_loaded),
        init(its_init),
        index_(network.index),
        number_(number),
        traced_(traced) {}

  POWERNET_INLINE const Team& team() const { return link.team(); }
  POWERNET_INLINE const Task<Real>& task() const { return link.task(); }

  POWERNET_INLINE void propose_start(Init from) {
    makes_cold_start_needless |= link.propose_start(index_, from, number_);
  }

  /// Ask it once an iteration.
  POWERNET_INLINE bool must_end(int iterations, int most) const {
    return iterations == most || team().interrupted(task().cell_free.aps);
  }

  /// The best objective after that many iterations, and after each of the `count` - 1 before.
  POWERNET_INLINE void trace(int iterations, Real objective, int count = 1) const {
    if (!traced_) return;
    out_of_line([*this, iterations, objective, count]() INLINED {
      store_trace(Network<Team>(team(), task(), index_), loaded, true, objective,
                  iterations - count, iterations);
    });
  }

  const AnyLink<Team> link;
  const Loaded<Team> loaded;
  const Init init;
  bool makes_cold_start_needless = false;

 private:
  const std::int64_t index_;
  const int number_;
  const bool traced_;
};

}  // namespace powernet::detail
