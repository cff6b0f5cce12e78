// The whole solve of one network: its starts, and the moves that its objective asks for. Every
// branch here is taken by all members of the team alike.
#pragma once

#include "algorithm/fairness.hpp"
#include "algorithm/network.hpp"
#include "algorithm/start.hpp"
#include "algorithm/sum_se.hpp"
#include "algorithm/sweep.hpp"

namespace powernet::detail {

/// Run start number `start`, which for 0 is the one that the settings ask for. The powers last
/// evaluated are then the best that it saw.
template <class Goal, class Team, class Real>
POWERNET_INLINE Outcome<Real> iterate(Team& team, const Task<Real>& task,
                                      const Network<Team>& network, int start, bool traced) {
  Sweep<Team> sweep(team, task);
  Goal goal(team, task, network, sweep, start == 0 ? task.settings.init : Init::random);
  for (Move move = goal.first(); move.kind != Move::finish && !team.interrupted();) {
    if (move.kind == Move::start) Start<Team>(team, task, network, sweep).save(move.init, start);
    if (move.kind == Move::step) sweep.advance(move.pushed ? Real(0.6) : Real(0));
    if (move.kind != Move::step || goal.after_step()) sweep.restart();
    sweep.evaluate();
    move = goal.next();
    if (!traced) continue;
    const Outcome<Real> now = goal.outcome();
    if (now.iterations > 0) network.trace(now.iterations - 1, now.iterations, now.objective);
  }
  const Outcome<Real> outcome = goal.outcome();
  if (traced) network.trace(outcome.iterations, task.results.trace_length, outcome.objective);
  return outcome;
}

template <class Goal, class Team, class Real>
POWERNET_INLINE void solve_network(Team& team, const Task<Real>& task, Findings& findings,
                                   std::int64_t index) {
  Network<Team> network(team, task, findings, index);
  if (!network.load()) return;

  // The winner of several starts runs once more for its trace, which saves keeping them all.
  const int starts = task.settings.starts;
  const bool traced = task.results.trace != nullptr;
  const int runs = starts + (starts > 1 && traced);
  Real best = 0;
  int best_start = 0;
  bool converged = false;
  for (int run = 0; run < runs && !team.interrupted(); ++run) {
    const Outcome<Real> outcome = iterate<Goal>(
        team, task, network, run < starts ? run : best_start, traced && run == runs - 1);
    if (run == 0 || (run < starts && outcome.objective > best)) {
      best = outcome.objective;
      best_start = run;
      converged = outcome.converged;
      network.store(outcome);
    }
  }
  if (task.stops && !converged && team.is_leader()) Team::add(findings.unconverged, 1);
}

template <class Team, class Real>
POWERNET_INLINE void solve_network(Team& team, const Task<Real>& task, Findings& findings,
                                   std::int64_t index) {
  if (task.settings.objective == Objective::sum)
    solve_network<SumSe<Team>>(team, task, findings, index);
  else
    solve_network<Fairness<Team>>(team, task, findings, index);
}

}  // namespace powernet::detail
