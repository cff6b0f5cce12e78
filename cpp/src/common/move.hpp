// How an objective and a schedule talk.
//
// An objective is a state machine, so that a schedule calls each phase from one place and a GPU
// inlines it once. It is built from a Setup, and has:
//
//   first(these, init)  the first move of these networks. Only the sum SE may be asked again
//   next()              after each move: judges it, sets the prices, and gives the next move
//   outcome()           so far. Once finished, the powers last evaluated are the best that it saw
#pragma once

#include <type_traits>

#include "common/task.hpp"
#include "common/team.hpp"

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

/// The price of a unit of a user's pilot, and what that unit saves the others.
template <class Value>
struct CreditedCost {
  Value all, credit;
};

/// A network that neither starts, restarts nor steps is finished.
template <class Team>
struct Move {
  using Mask = typename Team::Mask;
  Mask starts = false, restarts = false;  // a restart goes to the saved powers
  typename Team::Count init = 0;          // of a start
  Pace<Mask> pace{false, false, false};
  bool evaluates = true;  // false: the objective will change the powers before it judges them

  POWERNET_INLINE Mask goes_on() const { return starts || restarts || pace.steps; }
};

/// What one start came to.
template <class Team>
struct Outcome {
  typename Team::Scalar objective, gap;
  typename Team::Count iterations;
  typename Team::Mask converged;
  bool feasible = true;  // only teams of one network have targets
};

template <class TeamType, template <class> class LinkOf, class MethodType>
struct Setup {
  using Team = TeamType;
  using Link = LinkOf<Team>;
  using Method = MethodType;

  /// Call visit(block, link), with the link for that type of block.
  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    const Team copy = team;
    const Task<typename Team::Real> constants = task;  // which no store can then change
    copy.each_block([&](const auto& block) POWERNET_LAMBDA {
      LinkOf<std::decay_t<decltype(block)>>(constants).plainly(
          [&](const auto& plain) POWERNET_LAMBDA { visit(block, plain); });
    });
  }

  const Team& team;
  const Task<typename Team::Real>& task;
  const Loaded<Team>& loaded;
  const Link& link;
};

}  // namespace powernet::detail
