// Raising a lambda-weighted mean of the users' levels, until that is proven near the optimum.
//
// A `Kind` of fairness has:
//   holds_weights(search)         whether this evaluation keeps any decoding weights
//   note_levels(search)           each user's, which is concave and rising in its ln SINR
//   value(levels)                 of the objective
//   is_proof_due(search, levels)  a proof costs about as much as a step, so not every one has it
//   prove(search, levels)         offers a bound
//   set_drive(search, levels)     lambda for the next step, in Own::drive
//   after_step(search)            it may move the proposed powers
#pragma once

#include "kernel/objective/fair_search.hpp"

namespace powernet::detail {

/// The logarithm of a data power that no optimum goes below.
constexpr Own log_floor = objective_array<2>;

template <class Real>
struct Levels {
  Real total_lambda, mean, least;
};

/// Put each user's level in its array.
template <class Kind, class Team, class Real = typename Team::Real>
POWERNET_PHASE Levels<Real> measure_levels(const FairSearch<Team>& search) {
  using Math = typename Team::Math;
  const Team team = search.run.team();
  const auto above_all = Math::splat(-log_of_underflow);
  auto lambdas = Math::splat(0), weighted = lambdas, lowest = above_all;
  Kind::note_levels(search);
  team.each_tile([&](int n) INLINED {
    const auto level = team.get(search.level, n), lambda = team.get(search.lambda, n);
    lambdas = lambdas + lambda;
    weighted = weighted + lambda * level;
    lowest = Math::min(lowest, Math::where_positive(lambda, level, above_all));
  });
  const Real total = team.sum(lambdas);
  if (!(total > 0)) return {0, 0, 0};
  return {total, team.sum(weighted) / total, team.min(lowest)};
}

/// No powers give everybody more than they give the mean, so this bounds every kind. It needs
/// `log_floor`, and `slopes`: lambda times each level's slope in ln SINR.
template <class Team, class Real>
POWERNET_PHASE void prove_by_tangents(FairSearch<Team>& search, const Levels<Real>& levels,
                                      Own slopes) {
  using Rule = Rules<typename Team::Math>;
  if (levels.total_lambda == 0) return search.offer_bound(0, 0);
  const Run<Team>& run = search.run;
  const Team team = run.team();
  const Real sizes = sum_over(team, [&](int n) INLINED {
    return team.get(search.lambda, n) * Rule::absolute(team.get(search.level, n));
  });
  const Bound<Real> rise = run.link.most_rise(slopes, log_floor);
  if (run.link.has_link_powers()) {  // it is no bound, and must not outlast these powers
    const Real unsettled = rise.value / levels.total_lambda;
    if (unsettled <= run.task().absolute_tol) search.offer_bound(search.best + unsettled, 0);
    return;
  }
  // Near the type's largest SNR, prices and products of powers may have been flushed to zero.
  const Real loudness = run.loaded.largest_snr / run.task().largest_snr;
  const Real flushed =
      Real(16 * run.task().problem.cells * run.task().columns) * loudness * loudness;
  const Real magnitude = (rise.magnitude + sizes) / levels.total_lambda + 32;
  search.offer_bound(levels.mean + (rise.value / levels.total_lambda + flushed),
                     magnitude * rounding_unit(run.task()));
}

template <class Kind, class Team>
POWERNET_PHASE Outcome<Team> raise_mean_level(FairSearch<Team> search) {
  const auto& link = search.run.link;
  const bool wants_proof = search.stops() || (search.run.task().results.gap && !search.for_targets);
  for (Kind kind;;) {
    const bool held = link.has_weights() && Kind::holds_weights(search) && !search.is_last();
    link.with_weights(held, [&]() INLINED { link.evaluate(); });
    const auto levels = measure_levels<Kind>(search);
    const bool exact = search.is_exact(levels.least) && !held;
    search.offer(kind.value(levels), exact);
    if (exact && wants_proof && (search.is_last() || kind.is_proof_due(search, levels)))
      kind.prove(search, levels);
    if (search.has_ended()) return search.finish();
    kind.set_drive(search, levels);
    link.propose_step();
    ++search.iterations;
    kind.after_step(search);
  }
}

}  // namespace powernet::detail
