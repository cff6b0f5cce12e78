// The whole solve of a team's networks: loading, the starts, and storing. Each member of the team
// belongs to one network, the one at `index`.
#pragma once

#include "kernel/network/loading.hpp"
#include "kernel/network/storing.hpp"

namespace powernet::detail {

/// Without `findings`, a bad network gets NaN. Gives the iterations of all starts.
template <class Parts, class Team, class Real>
POWERNET_INLINE std::int64_t solve_network(const Team& team, const Task<Real>& task,
                                           Findings* findings, std::int64_t index) {
  using Mask = typename Team::Mask;
  const auto network = [&]() INLINED { return Network<Team>(team, task, afresh(index)); };
  Loaded<Team> loaded;
  Mask good = load<Parts>(network(), findings, loaded);
  if (some(good)) good = good && Parts::load_more(network(), findings, loaded);
  if (!findings)
    team.where(team.has_network() && !good, [&]() INLINED {
      store_failure(network());
      Parts::store_more(network(), false);
    });
  if (!some(good)) return 0;

  // The winner of several starts runs once more for its trace, which saves keeping them all.
  const int starts = task.settings.starts + task.searches;
  const int runs = starts + (starts > 1 && task.results.trace);
  Real best = 0;
  int best_start = 0;
  std::int64_t iterations = 0;
  Mask converged = false;
  bool feasible = true, meets_targets = true, searched_enough = false;
  for (int run = 0; run < runs && !team.interrupted(); ++run) {
    const int start = run < starts ? run : best_start;
    if (task.searches && run == 1 && searched_enough) continue;
    const bool traced = task.results.trace && run == runs - 1;
    const Init init = start <= task.searches ? task.settings.init : Init::random;
    const Outcome<Team> outcome =
        Parts::solve(network, loaded, good, init, start - task.searches, traced);
    iterations += team.own(outcome.iterations);
    if (traced)
      store_trace(network(), loaded, good, outcome.objective, outcome.iterations,
                  task.results.trace_length);
    // Where no start meets the targets, the first is kept.
    const Real merit = task.minimises ? -outcome.objective : outcome.objective;
    const bool better = outcome.meets_kept_targets && (!meets_targets || merit > best);
    const Mask wins = good && (run == 0 || (run < starts && better));
    searched_enough = outcome.makes_cold_start_needless;
    if (some(wins)) feasible = outcome.feasible, meets_targets = outcome.meets_kept_targets;
    best = select(wins, merit, best);
    best_start = select(wins, run, best_start);
    converged = select(wins, outcome.converged, converged);
    team.where(wins, [&]() INLINED {
      store(network(), loaded, outcome);
      Parts::store_more(network(), true);
    });
  }
  if (!findings || !team.own(good) || !team.is_leader()) return iterations;
  if (task.stops && !team.own(converged)) Team::add(findings->unconverged, 1);
  if (!feasible) Team::add(findings->infeasible, 1);
  return iterations;
}

}  // namespace powernet::detail
