// How an objective and a schedule talk.
//
// An objective is a state machine, so that a schedule calls each phase from one place and a GPU
// inlines it once. It is built from a Setup, and has:
//
//   first()       the first move
//   next()        after each evaluation: judges it, sets the prices, and gives the next move
//   after_step()  may save other powers to go on from, and says for which networks it did
//   outcome()     so far. Once finished, the powers last evaluated are the best that it saw
#pragma once

#include "common/task.hpp"
#include "common/team.hpp"

namespace powernet::detail {

/// A network that does none of these is finished.
template <class Team>
struct Move {
  typename Team::Mask starts, restarts, steps;  // a restart goes to the saved powers
  typename Team::Count init;                    // of a start
  typename Team::Mask pushed;                   // a step with the method's momentum
};

/// What one start came to.
template <class Team>
struct Outcome {
  typename Team::Scalar objective, gap;
  typename Team::Count iterations;
  typename Team::Mask converged;
};

template <class LinkType, class MethodType>
struct Setup {
  using Link = LinkType;
  using Method = MethodType;
  using Team = typename Link::Team;

  const Team& team;
  const Task<typename Team::Real>& task;
  const Loaded<Team>& loaded;
  const Link& link;
  Init init;
};

}  // namespace powernet::detail
