// The least level: lambda shifts toward the worst users. It is a kind of fairness.hpp's.
//
// Where interference dominates, lambda and the powers circle the optimum, and extrapolation finds
// its place. Where that stalls, they restart from their means over a window of steps, and momentum
// carries the powers on from one window to the next.
#pragma once

#include "kernel/objective/extrapolation.hpp"
#include "kernel/objective/fairness.hpp"

namespace powernet::detail {

template <class Team>
class MaxMin {
  POWERNET_TYPES_OF(Team);
  using Search = FairSearch<Team>;
  static constexpr Own lambda = Search::lambda, summed_lambda = objective_array<3>;

 public:
  /// A long run may be circling. With the weights held, the problem is convex.
  static POWERNET_INLINE bool holds_weights(const Search& search) {
    return search.iterations > 200 && search.iterations % (4 * proof_period);
  }

  static POWERNET_INLINE void note_levels(const Search& search) {
    const Team team = search.run.team();
    fill(team, Search::level,
         [&](int n) INLINED { return search.level_at(team, n, log_sinr(team, n)); });
  }

  static POWERNET_INLINE Real value(const Levels<Real>& levels) { return levels.least; }

  /// No bound is below the mean. The rare proofs are for the gap of a run that does not converge.
  static POWERNET_INLINE bool is_proof_due(const Search& search, const Levels<Real>& levels) {
    return search.iterations %
               (search.would_end_at(levels.mean) ? proof_period : rare_proof_period) ==
           0;
  }

  /// At an optimum, every user has at least the best level so far.
  static POWERNET_PHASE void prove(Search& search, const Levels<Real>& levels) {
    const Team team = search.run.team();
    fill(team, log_floor, [&](int n) INLINED {
      const Value most = Math::log(team.get(Own::most_sinr_per_power, n) + Rule::tiny);
      return Math::splat(search.best) - search.level_at(team, n, most);
    });
    prove_by_tangents(search, levels, lambda);
  }

  POWERNET_INLINE void set_drive(const Search& search, const Levels<Real>& levels) const {
    shift_lambda(search, levels,
                 extrapolation_.has_stalled() ? rate_in_windows(search) : early_rate, look_ahead);
  }

  POWERNET_INLINE void after_step(const Search& search) {
    if (extrapolation_.has_stalled()) return go_by_windows(search, extrapolated_);
    extrapolation_.after_step(search.run.link, search.iterations);
    extrapolated_ = search.iterations - search.iterations % proof_period;
  }

 protected:
  // These were tuned on the networks of tests/hard.py.
  static constexpr Real early_rate = Real(0.5), rate_half_life = 200;  // of the half that fades
  static constexpr Real look_ahead = Real(0.15);     // of lambda in a step, which damps circling
  static constexpr Real least_lambda = Real(1e-10);  // from which a user who is ahead can come back
  static constexpr int proof_period = 4, rare_proof_period = 32;
  static constexpr int first_window = 16, window_growth = 32;  // windows grow by a step in so many

  static POWERNET_INLINE Real rate_in_windows(const Search& search) {
    return early_rate / 2 / (Real(search.iterations) / rate_half_life + 1) + early_rate / 2;
  }

  /// Each lambda is multiplied by about exp(-rate (level - mean)), and the drive by `ahead` more.
  static POWERNET_PHASE void shift_lambda(const Search& search, const Levels<Real>& levels,
                                          Real rate, Real ahead) {
    const Team team = search.run.team();
    const Real mean = levels.mean, scale = levels.total_lambda > 0 ? 1 / levels.total_lambda : 1;
    team.each_tile([&](int n) INLINED {
      const Value old = team.get(lambda, n);
      const Value behind = Rule::within(Math::splat(mean) - team.get(Search::level, n), 2);
      const Value kept =
          Math::max(old * scale * Rule::growth(behind * rate), Math::splat(least_lambda));
      const Value next = Math::where_positive(old, kept, Rule::zero());
      team.set(lambda, n, next);
      team.set(Own::drive, n, next * Rule::growth(behind * ahead));
    });
  }

  /// A window ends where a proof is taken. The first `skipped` iterations do not count.
  POWERNET_PHASE void go_by_windows(const Search& search, int skipped) {
    const Team team = search.run.team();
    const AnyLink<Team>& link = search.run.link;
    const int done = search.iterations - skipped, count = done - window_start_;
    if (done <= first_window) return link.push(0);
    const bool ends = done % proof_period == 0 && count >= done / window_growth + first_window;
    link.add_to_window(count == 1);
    team.each_tile([&](int n) INLINED {
      const Value sum =
          count == 1 ? team.get(lambda, n) : team.get(summed_lambda, n) + team.get(lambda, n);
      team.set(summed_lambda, n, sum);
      if (ends) team.set(lambda, n, Math::min(sum / Real(count), Rule::one()));
    });
    if (!ends) return;
    onward_windows_ = link.propose_window_mean(count, lambda) ? onward_windows_ + 1 : 0;
    window_start_ = done;
    link.push(Real(onward_windows_) / Real(onward_windows_ + 2));
  }

 private:
  Extrapolation<Team, lambda, summed_lambda> extrapolation_;
  int extrapolated_ = 0;  // iterations
  int window_start_ = first_window, onward_windows_ = 0;
};

}  // namespace powernet::detail
