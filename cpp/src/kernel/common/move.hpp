// How the paper's objective and its schedules talk.
//
// Its teams hold several networks, which start and stop at different times. So it is a state
// machine, which is built from a Setup and has:
//
//   first(these, init)  the first move of these networks
//   next()              after each move: judges it, sets the prices, and gives the next move
//   outcome()           so far. Once finished, the powers last evaluated are the best that it saw
#pragma once

#include <type_traits>

#include "kernel/common/tiles.hpp"

namespace powernet::detail {

/// How a method is to step.
template <class Mask>
struct Pace {
  Mask steps;
  Mask pushed;  // with momentum, so it may overshoot
  Mask bold;    // pushed, and with the constants that are fitted to the cold start
};

/// The price of a unit of a user's power, and the part of it that the user's own SINR pays.
template <class Value>
struct StepCost {
  Value all, own;
};

/// A network that neither starts, restarts nor steps is finished.
template <class Team>
struct Move {
  using Mask = typename Team::Mask;
  Mask starts = false, restarts = false;  // a restart goes to the saved powers
  typename Team::Count init = 0;          // of a start
  Pace<Mask> pace{false, false, false};

  POWERNET_INLINE Mask goes_on() const { return starts || restarts || pace.steps; }
};

/// What one start came to.
template <class Team>
struct Outcome {
  typename Team::Scalar objective, gap;
  typename Team::Count iterations;
  typename Team::Mask converged;
  // Only the general problems set these.
  bool feasible = true;
  bool meets_kept_targets = true;  // all but those that it was free to give up
  bool makes_cold_start_needless = false;
};

template <class TeamType, template <class> class LinkOf>
struct Setup {
  using Team = TeamType;
  using Link = LinkOf<Team>;

  /// Call visit(block, link), with the link for that type of block.
  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    const Team copy = team;
    const Task<typename Team::Real> constants = task;  // which no store can then change
    copy.each_block([&](const auto& block) INLINED {
      visit(block, LinkOf<std::decay_t<decltype(block)>>(constants));
    });
  }

  const Team& team;
  const Task<typename Team::Real>& task;
  const Loaded<Team>& loaded;
  const Link& link;
};

}  // namespace powernet::detail
