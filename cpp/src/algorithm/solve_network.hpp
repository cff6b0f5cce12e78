// The whole solve of one network: starts, iterations and the stop. Every branch here is taken by
// all members of the team alike.
#pragma once

#include "algorithm/network.hpp"
#include "algorithm/start.hpp"
#include "algorithm/sweep.hpp"

namespace powernet::detail {

template <class Real>
struct Outcome {
  Real objective;
  int iterations;
  bool converged;
};

/// Iterate from the saved powers. `trace` may be null.
template <class Team, class Real>
POWERNET_INLINE Outcome<Real> iterate(Team& team, const Task<Real>& task, Real* trace) {
  const Settings& settings = task.settings;
  const bool stops = settings.tol != 0;
  const Real momentum = settings.method == Method::mm ? Real(0.6) : Real(0);
  const bool watched = stops || trace || momentum > 0;

  Sweep<Team> sweep(team, task);
  sweep.restart();
  sweep.evaluate();
  Outcome<Real> now{watched ? sweep.objective() : 0, 0, false};
  while (now.iterations < settings.max_iter && !now.converged && !team.interrupted()) {
    const Real before = now.objective;
    for (Real push = momentum;; push = 0) {
      sweep.advance(push);
      sweep.evaluate();
      if (watched) now.objective = sweep.objective();
      if (push == 0 || now.objective >= before) break;
      // Momentum overshot. The plain step from the same point cannot lose.
      sweep.restart();
      sweep.evaluate();
    }
    if (trace && team.is_leader()) trace[now.iterations] = now.objective;
    ++now.iterations;
    const Real tol = task.absolute_tol + task.relative_tol * now.objective;
    now.converged = stops && now.objective - before <= tol && before - now.objective <= tol;
  }
  if (!watched) now.objective = sweep.objective();
  if (trace && team.is_leader())
    for (int rest = now.iterations; rest < settings.max_iter; ++rest) trace[rest] = now.objective;
  return now;
}

template <class Team, class Real>
POWERNET_INLINE void solve_network(Team& team, const Task<Real>& task, Findings& findings,
                                   std::int64_t index) {
  Network<Team> network(team, task, findings, index);
  if (!network.load()) return;

  // The winner of several starts runs once more for its trace, which saves keeping them all.
  const int starts = task.settings.starts;
  const int runs = starts + (starts > 1 && network.trace());
  Real best = 0;
  int best_start = 0;
  for (int run = 0; run < runs && !team.interrupted(); ++run) {
    save_start(team, task, network, run < starts ? run : best_start);
    const Outcome<Real> outcome = iterate(team, task, run == runs - 1 ? network.trace() : nullptr);
    if (run == 0 || (run < starts && outcome.objective > best)) {
      best = outcome.objective;
      best_start = run;
      network.store(outcome.iterations, outcome.converged);
    }
  }
}

}  // namespace powernet::detail
