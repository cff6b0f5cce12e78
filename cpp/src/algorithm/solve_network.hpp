// The whole solve of one network: starts, iterations and the stop. Every branch here is taken by
// all members of the team alike.
#pragma once

#include "algorithm/fairness.hpp"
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
POWERNET_INLINE Outcome<Real> iterate(Team& team, const Task<Real>& task, Real weight_scale,
                                      Real* trace) {
  const Settings& settings = task.settings;
  const bool stops = settings.tol != 0;
  const bool fair = settings.objective != Objective::sum;
  // Max-min is not monotone, so nothing could tell when momentum overshoots.
  const bool pushes = settings.method == Method::mm && settings.objective != Objective::max_min;
  const Real momentum = pushes ? Real(0.6) : Real(0);
  const bool watched = stops || trace || pushes;

  // A state machine, so that each phase is called from one place and a GPU inlines it once.
  enum class Step { begin, pushed, undo, plain } step = Step::begin;
  Sweep<Team> sweep(team, task);
  Fairness<Team> fairness(team, settings.objective);
  if (fair) fairness.begin();
  Outcome<Real> now{0, 0, false};
  for (;;) {
    if (step == Step::begin || step == Step::undo)
      sweep.restart();
    else
      sweep.advance(step == Step::pushed ? momentum : 0);
    if (fair) fairness.measure_step();
    sweep.evaluate();
    if (step == Step::undo) {
      step = Step::plain;
      continue;
    }
    const int done = now.iterations + (step != Step::begin);
    Real objective = 0;
    if (fair)
      objective = fairness.objective(done);
    else if (watched || done == settings.max_iter)
      objective = sweep.sum_se() * weight_scale;
    if (step == Step::pushed && objective < now.objective) {
      step = Step::undo;  // momentum overshot; the plain step from the same point cannot lose
      continue;
    }
    const Real change = fair ? fairness.gap() : objective - now.objective;
    const Real tol = task.absolute_tol + task.relative_tol * objective;
    now = {objective, done, done > 0 && stops && change <= tol && -change <= tol};
    if (trace && done > 0 && team.is_leader()) trace[done - 1] = objective;
    if (now.converged || done == settings.max_iter || team.interrupted()) break;
    step = pushes ? Step::pushed : Step::plain;
  }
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
    const Outcome<Real> outcome =
        iterate(team, task, network.weight_scale(), run == runs - 1 ? network.trace() : nullptr);
    if (run == 0 || (run < starts && outcome.objective > best)) {
      best = outcome.objective;
      best_start = run;
      network.store(outcome.iterations, outcome.converged);
    }
  }
}

}  // namespace powernet::detail
