// One start: the moves that an objective asks for, until all the team's networks have finished.
#pragma once

#include "schedule/start.hpp"
#include "schedule/sweep.hpp"

namespace powernet::detail {

/// Make one move. `fetch` is as for save_start.
template <class Setup, class Fetch, class Team = typename Setup::Team>
POWERNET_INLINE void make_move(const Setup& setup, const Move<Team>& move, Fetch fetch) {
  const Team& team = setup.team;
  const Sweep<Setup> sweep(setup);
  team.where(move.starts, [&]() POWERNET_LAMBDA {
    POWERNET_NO_UNROLL
    for (int init = 0; init <= int(Init::open_loop); ++init)
      team.where(move.init == init,
                 [&]() POWERNET_LAMBDA { save_start(setup, Init(init), fetch); });
  });
  const auto restarts = move.starts || move.restarts;
  team.where(restarts, [&]() POWERNET_LAMBDA { sweep.restart(); });
  if (!some(move.pace.steps)) {  // apart, so that a GPU holds no costs from move to move
    sweep.update_pilots(move.pace, false, true);
    return sweep.update_data(move.pace, false, move.evaluates);
  }
  sweep.update_pilots(move.pace, true, some(restarts));
  sweep.update_data(move.pace, true, move.evaluates);
  // Networks that did not step have kept their powers, but the method has noted a step for all.
  if constexpr (!std::is_same_v<typename Team::Mask, bool>)
    team.where(restarts, [&]() POWERNET_LAMBDA { sweep.restart(); });
}

/// `watch(outcome)` follows each move, if `watched`.
template <class Objectives, class Setup, class Fetch, class Watch,
          class Team = typename Setup::Team>
POWERNET_INLINE Outcome<Team> iterate(const Setup& setup, typename Team::Mask these,
                                      typename Team::Count init, Fetch fetch, bool watched,
                                      Watch watch) {
  Objectives objectives(setup.task, setup);
  const auto outcome = [&]() POWERNET_LAMBDA {
    return objectives.with([](auto& objective) POWERNET_LAMBDA { return objective.outcome(); });
  };
  Move<Team> move = objectives.with([&](auto& objective)
                                        POWERNET_LAMBDA { return objective.first(these, init); });
  while (some(move.goes_on()) && !setup.team.interrupted()) {
    make_move(setup, move, fetch);
    move = objectives.with([](auto& objective) POWERNET_LAMBDA { return objective.next(); });
    if (watched) watch(outcome());
  }
  return outcome();
}

}  // namespace powernet::detail
