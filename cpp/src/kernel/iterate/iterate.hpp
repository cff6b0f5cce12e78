// One start: the moves that the paper's objective asks for, until all the team's networks have
// finished.
#pragma once

#include "kernel/iterate/sweep.hpp"
#include "kernel/objective/paper_sum.hpp"

namespace powernet::detail {

/// Make one move. `fetch` is as for propose_start.
template <class Setup, class Fetch, class Team = typename Setup::Team>
POWERNET_INLINE void make_move(const Setup& setup, const Move<Team>& move, Fetch fetch) {
  const Team& team = setup.team;
  const Sweep<Setup> sweep(setup);
  const auto cold = [&]() INLINED { setup.link.save_cold_start(team, setup.task.weighted); };
  team.where(move.starts, [&]() INLINED {
    POWERNET_NO_UNROLL
    for (int init = 0; init <= int(Init::open_loop); ++init)
      team.where(move.init == init,
                 [&]() INLINED { propose_start(team, setup.task, Init(init), cold, fetch); });
  });
  const auto restarts = move.starts || move.restarts;
  team.where(restarts, [&]() INLINED { sweep.restart(); });
  if (!some(move.pace.steps)) {  // apart, so that a GPU holds no costs from move to move
    sweep.update_pilots(move.pace, false, true);
    return sweep.update_data(move.pace, false);
  }
  sweep.update_pilots(move.pace, true, some(restarts));
  sweep.update_data(move.pace, true);
  // Networks that did not step have kept their powers, but the method has noted a step for all.
  if constexpr (!std::is_same_v<typename Team::Mask, bool>)
    team.where(restarts, [&]() INLINED { sweep.restart(); });
}

/// `watch(outcome)` follows each move, if `watched`.
template <class Setup, class Fetch, class Watch, class Team = typename Setup::Team>
POWERNET_INLINE Outcome<Team> iterate(const Setup& setup, typename Team::Mask these,
                                      typename Team::Count init, Fetch fetch, bool watched,
                                      Watch watch) {
  PaperSum<Setup> objective(setup);
  Move<Team> move = objective.first(these, init);
  while (some(move.goes_on()) && !setup.team.interrupted()) {
    make_move(setup, move, fetch);
    move = objective.next();
    if (watched) watch(objective.outcome());
  }
  return objective.outcome();
}

}  // namespace powernet::detail
