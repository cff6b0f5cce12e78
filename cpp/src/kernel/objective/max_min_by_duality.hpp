// The least level where a user has a power for each of its APs. The problem is then convex in the
// amplitudes and not in log power, so the proof is the link's own. It is a kind of fairness.hpp's.
#pragma once

#include "kernel/objective/max_min.hpp"

namespace powernet::detail {

template <class Team>
class MaxMinByDuality : public MaxMin<Team> {
  POWERNET_TYPES_OF(Team);
  using Base = MaxMin<Team>;
  using Search = FairSearch<Team>;

 public:
  /// The bound cannot be near until the levels are even, but may show that targets are out of
  /// reach.
  static POWERNET_INLINE bool is_proof_due(const Search& search, const Levels<Real>& levels) {
    const bool is_even = levels.mean - search.best <= search.run.task().absolute_tol;
    return search.iterations % (is_even ? 4 : 32) == 0 &&
           (search.iterations || !(levels.total_lambda > 0));
  }

  static POWERNET_PHASE void prove(Search& search, const Levels<Real>& levels) {
    if (levels.total_lambda == 0) return search.offer_bound(0, 0);
    constexpr Own ceiling = objective_array<2>;
    const Team team = search.run.team();
    const Task<Real>& task = search.run.task();
    // A bound for some users holds for all. Those who are ahead at the least lambda would spoil it.
    constexpr Own counted = objective_array<4>;
    const Real least = 4 * Base::least_lambda;
    fill(team, counted, [&](int n) INLINED {
      const Value lambda = team.get(Search::lambda, n);
      return Math::where_positive(lambda - least, lambda, Rule::zero());
    });
    search.run.link.note_ceilings(counted, ceiling);
    const auto level = [&](int n) INLINED {
      const Value most = search.level_at(team, n, Math::log(team.get(ceiling, n) + Rule::tiny));
      return Math::where_positive(team.get(counted, n), most, Math::splat(log_of_underflow));
    };
    const Real bound = max_over(team, level, Real(log_of_underflow));
    const Real sizes = Rule::size_of(search.best) + Rule::size_of(bound);
    const Real rounding = 6 * rounding_unit(task) + sizes * (8 * Rule::epsilon);
    // Where it is small beside the tolerance, the stop waits until the whole gap is within that.
    const Real awaited = rounding < task.absolute_tol / 2 ? rounding : 0;
    search.offer_bound(bound + awaited, rounding - awaited);
  }

  /// Momentum at every step is twice as fast on most networks, but circles on a few. So a long run
  /// goes on by windows.
  static POWERNET_INLINE void set_drive(const Search& search, const Levels<Real>& levels) {
    const bool late = search.iterations >= pushed_iterations;
    Base::shift_lambda(search, levels, late ? Base::rate_in_windows(search) : Base::early_rate,
                       late ? Base::look_ahead : 0);
  }

  POWERNET_INLINE void after_step(const Search& search) {
    if (search.iterations > pushed_iterations)
      return Base::go_by_windows(search, pushed_iterations);
    search.run.link.push(search.iterations > 1 ? momentum : 0);
  }

 private:
  // These were tuned on the networks of tests/cell_free_model.py.
  static constexpr Real momentum = Real(0.5);
  static constexpr int pushed_iterations = 200;
};

}  // namespace powernet::detail
