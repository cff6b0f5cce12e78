// What the searches for a fair optimum share: each user's level, the best point, the bound on the
// optimum, and when they are near enough.
#pragma once

#include <cmath>

#include "kernel/objective/run.hpp"

namespace powernet::detail {

/// A target counts as met this many nats of SINR below it, which is under 0.001 b/s/Hz.
constexpr double target_slack = 5e-4;

/// The nats of SINR by which it should be possible to pass all targets. Least power aims that high.
template <class Real>
POWERNET_INLINE Real room_wanted(const Task<Real>& task) {
  return task.minimises ? Real(target_slack) : 0;
}

/// What a search is for. For multipliers, it runs its iterations on the targets and proves nothing.
enum class Purpose { optimum, targets, multipliers };

/// A user's level is its ln SINR, or a function of it that is at most the logarithm of the SINR's
/// ceiling. In a search `for_targets`, it is its ln SINR over its target,
/// only the users with one count, and the search ends once they all have the room that is wanted.
template <class Team>
class FairSearch {
  POWERNET_TYPES_OF(Team);

 public:
  static constexpr Own lambda = objective_array<0>, level = objective_array<1>;

  /// The powers to start from must have been proposed.
  POWERNET_PHASE FairSearch(const Run<Team>& its_run, Purpose purpose, int most_iterations)
      : run(its_run),
        for_targets(purpose != Purpose::optimum),
        purpose_(purpose),
        most_iterations_(most_iterations) {
    const Team& team = run.team();
    const Value most = Math::log(Math::splat(run.link.ceilings(run.loaded.largest_snr).sinr));
    Value highest = Math::splat(log_of_underflow);
    team.each_tile([&](int n) INLINED {
      team.set(lambda, n, team.get(for_targets ? Own::has_target : Own::weight, n));
      highest = Math::max(level_at(team, n, most), highest);
    });
    bound_ = team.max(highest);
    bound_ += (Rule::size_of(bound_) + 1) * (8 * Rule::epsilon);
  }

  POWERNET_INLINE Value level_at(const Team& team, int n, Value log_sinr) const {
    return for_targets ? log_sinr - team.get(Own::target_log_sinr, n) : log_sinr;
  }

  /// False for a level that stands for an SINR that has underflowed.
  static POWERNET_INLINE bool is_exact(Real a_level) {
    return a_level > Real(log_of_underflow * 3 / 4);
  }

  /// Take note of the evaluated powers' value. An exact one beats any that is not.
  POWERNET_INLINE void offer(Real value, bool exact) {
    is_at_best_ = iterations == 0 || (exact == best_is_exact_ ? value > best : exact);
    if (!is_at_best_) return;
    best = value, best_is_exact_ = exact;
    run.link.keep_as_best();
  }

  /// The optimum is at most their sum.
  POWERNET_INLINE void offer_bound(Real bound, Real rounding) {
    if (bound < bound_) bound_ = bound, rounding_ = rounding;
  }

  POWERNET_INLINE bool stops() const {
    return for_targets ? purpose_ == Purpose::targets : run.task().stops;
  }
  POWERNET_INLINE bool is_last() const { return iterations == most_iterations_; }

  /// Whether the best value is near enough to such a bound.
  POWERNET_INLINE bool would_end_at(Real bound) const {
    const Task<Real>& task = run.task();
    const Real leeway = iterations >= late_iterations && task.default_stop ? late_leeway : 1;
    if (!for_targets) return bound - best <= leeway * task.absolute_tol;
    // A bound that is below zero by little may be so by rounding, and then proves nothing.
    const Real little = Real(target_slack / 5);
    // Where targets will be dropped, the nearest powers are of no use.
    if (task.settings.infeasible == Infeasible::drop && bound < -Real(0.01)) return true;
    return best >= room_wanted(task) ||
           bound - best <= (bound < -little ? Real(1e-3) * leeway : Real(target_slack) - little);
  }

  /// Ask it once an iteration, after the offers.
  POWERNET_INLINE bool has_ended() {
    if (!for_targets) run.trace(iterations, best_is_exact_ ? best : -Real(INFINITY));
    converged_ = best_is_exact_ && stops() && would_end_at(bound_);
    return converged_ || run.must_end(iterations, most_iterations_);
  }

  /// Go back to the best powers.
  POWERNET_INLINE Outcome<Team> finish() const {
    if (!is_at_best_) {
      run.link.propose_best();
      run.link.evaluate();
    }
    if (!best_is_exact_) return {-Real(INFINITY), Real(INFINITY), iterations, converged_};
    const Real proven = bound_ > best ? bound_ - best : 0;
    // The last term is for the caller's addition of the gap to the objective.
    return {best, proven + rounding_ + (proven + Rule::size_of(best)) * (2 * Rule::epsilon),
            iterations, converged_};
  }

  const Run<Team>& run;
  const bool for_targets;
  int iterations = 0;
  Real best = 0;

 private:
  // On a few networks the proof closes far more slowly than the objective, so a default gives way.
  static constexpr int late_iterations = 2000, late_leeway = 4;

  const Purpose purpose_;
  const int most_iterations_;
  Real bound_ = 0, rounding_ = 0;
  bool best_is_exact_ = false, is_at_best_ = false, converged_ = false;
};

}  // namespace powernet::detail
