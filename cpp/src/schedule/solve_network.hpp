// The whole solve of a team's networks: loading, the starts, and storing. Each member of the team
// belongs to one network, the one at `index`.
#pragma once

#include "network/loading.hpp"
#include "network/storing.hpp"
#include "schedule/iterate.hpp"

namespace powernet::detail {

/// Without `findings`, a bad network gets NaN.
template <class Parts, class Team, class Real>
POWERNET_INLINE void solve_network(const Team& team, const Task<Real>& task, Findings* findings,
                                   std::int64_t index) {
  using Setup = typename Parts::Setup;
  using Mask = typename Team::Mask;
  const auto place = [&]() POWERNET_LAMBDA { return Place<Team>(team, task, afresh(index)); };
  Loaded<Team> loaded;
  const typename Setup::Link link(task);
  Mask good = load<Parts>(place(), findings, loaded);
  if (some(good)) good = good && Parts::load_more(link, place(), findings, loaded);
  if (!findings)
    team.where(team.has_network() && !good, [&]() POWERNET_LAMBDA { store_failure(place()); });
  if (!some(good)) return;
  const Setup setup{team, task, loaded, link};
  const auto trace = [&](const Outcome<Team>& now, int begin, int end) POWERNET_LAMBDA {
    if (team.own(good) && begin >= 0) store_trace(place(), loaded, now, begin, end);
    team.sync();  // or nvcc tests at each shuffle whether the warp has come together again
  };

  // The winner of several starts runs once more for its trace, which saves keeping them all.
  const int starts = task.settings.starts + task.searches;
  const int runs = starts + (starts > 1 && task.results.trace);
  Real best = 0;
  int best_start = 0;
  Mask converged = false;
  bool feasible = true, searched_enough = false;
  for (int run = 0; run < runs && !team.interrupted(); ++run) {
    const int start = run < starts ? run : best_start;
    if (task.searches && run == 1 && searched_enough) continue;
    const bool traced = task.results.trace && run == runs - 1;
    const Outcome<Team> outcome = iterate<typename Parts::Objectives>(
        setup, good, int(start <= task.searches ? task.settings.init : Init::random),
        [&](Init init) POWERNET_LAMBDA {
          searched_enough |= Parts::fetch(link, place(), init, afresh(start - task.searches));
        },
        traced,
        [&](const Outcome<Team>& now)
            POWERNET_LAMBDA { trace(now, now.iterations - 1, now.iterations); });
    if (traced) trace(outcome, outcome.iterations, task.results.trace_length);
    // Where no start meets the targets, the first is kept.
    const Real merit = task.minimises ? -outcome.objective : outcome.objective;
    const bool better = outcome.feasible && (!feasible || merit > best);
    const Mask wins = good && (run == 0 || (run < starts && better));
    if (task.searches && !outcome.feasible) searched_enough |= some(outcome.converged);  // proven
    if (run < starts) feasible = outcome.feasible || (run > 0 && feasible);
    best = select(wins, merit, best);
    best_start = select(wins, run, best_start);
    converged = select(wins, outcome.converged, converged);
    team.where(wins, [&]() POWERNET_LAMBDA { store(place(), loaded, outcome); });
  }
  if (!findings || !team.own(good) || !team.is_leader()) return;
  if (task.stops && !team.own(converged)) Team::add(findings->unconverged, 1);
  if (!feasible) Team::add(findings->infeasible, 1);
}

}  // namespace powernet::detail
