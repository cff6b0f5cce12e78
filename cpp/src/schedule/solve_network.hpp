// The whole solve of one network by a team of its own: loading, the starts, and storing.
#pragma once

#include "network/loading.hpp"
#include "network/storing.hpp"
#include "schedule/iterate.hpp"

namespace powernet::detail {

template <class Parts, class Team, class Real>
POWERNET_INLINE void solve_network(const Team& team, const Task<Real>& task, Findings& findings,
                                   std::int64_t index) {
  using Setup = typename Parts::Setup;
  const Place<Team> place(team, task, index);
  Loaded<Team> loaded;
  if (!load(place, findings, loaded)) return;
  const typename Setup::Link link(task);
  const Setup setup{team, task, loaded, link};

  // The winner of several starts runs once more for its trace, which saves keeping them all.
  const int starts = task.settings.starts;
  const int runs = starts + (starts > 1 && task.results.trace);
  Real best = 0;
  int best_start = 0;
  bool converged = false;
  for (int run = 0; run < runs && !team.interrupted(); ++run) {
    const int start = run < starts ? run : best_start;
    const bool traced = task.results.trace && run == runs - 1;
    const Outcome<Team> outcome = iterate<typename Parts::Objectives>(
        setup, start == 0 ? task.settings.init : Init::random,
        [&](Init init) POWERNET_LAMBDA { fetch_start(place, init, start); }, traced,
        [&](const Outcome<Team>& now) POWERNET_LAMBDA {
          if (now.iterations > 0)
            store_trace(place, loaded, now, now.iterations - 1, now.iterations);
        });
    if (traced) store_trace(place, loaded, outcome, outcome.iterations, task.results.trace_length);
    if (run == 0 || (run < starts && outcome.objective > best)) {
      best = outcome.objective;
      best_start = run;
      converged = outcome.converged;
      store(place, loaded, outcome);
    }
  }
  if (task.stops && !converged && team.is_leader()) Team::add(findings.unconverged, 1);
}

}  // namespace powernet::detail
