// One start: the moves that an objective asks for, until all the team's networks have finished.
#pragma once

#include "schedule/start.hpp"
#include "schedule/sweep.hpp"

namespace powernet::detail {

/// `fetch` is as for save_start. `watch(outcome)` follows each evaluation, if `watched`.
template <class Objectives, class Setup, class Fetch, class Watch,
          class Team = typename Setup::Team>
POWERNET_INLINE Outcome<Team> iterate(const Setup& setup, Fetch fetch, bool watched, Watch watch) {
  const Team& team = setup.team;
  const Sweep<Setup> sweep(setup);
  Objectives objectives(setup.task.settings, setup);
  const auto outcome = [&]() POWERNET_LAMBDA {
    return objectives.with([](auto& objective) POWERNET_LAMBDA { return objective.outcome(); });
  };
  Move<Team> move =
      objectives.with([](auto& objective) POWERNET_LAMBDA { return objective.first(); });
  while (some(move.starts || move.restarts || move.steps) && !team.interrupted()) {
    team.where(move.starts, [&]() POWERNET_LAMBDA {
      POWERNET_NO_UNROLL
      for (int init = 0; init <= int(Init::warm); ++init)
        team.where(move.init == init,
                   [&]() POWERNET_LAMBDA { save_start(setup, Init(init), fetch); });
    });
    typename Team::Mask moved = false;
    team.where(move.steps, [&]() POWERNET_LAMBDA {
      sweep.advance(move.pushed);
      moved = move.steps && objectives.with([](auto& objective)
                                                POWERNET_LAMBDA { return objective.after_step(); });
    });
    team.where(move.starts || move.restarts || moved, [&]() POWERNET_LAMBDA { sweep.restart(); });
    setup.link.evaluate();
    move = objectives.with([](auto& objective) POWERNET_LAMBDA { return objective.next(); });
    if (watched) watch(outcome());
  }
  return outcome();
}

}  // namespace powernet::detail
