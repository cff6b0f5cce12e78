// Max-min where the disturbance is linear in one power a user: a damped Perron iteration. Once the
// tightest limit or budget is just met, the optimum lies between the least and the greatest level.
#pragma once

#include "kernel/objective/fair_search.hpp"

namespace powernet::detail {

/// Multiply each power by SINR^-0.8, since the exponent -1 may oscillate for ever.
template <class Team, class Real>
POWERNET_INLINE void propose_balanced(const FairSearch<Team>& search, Real least, Real most) {
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  constexpr Own factor = objective_array<2>;
  constexpr Real exponent = Real(0.8), most_nats = 20;  // a step's factors must fit float32
  const Team team = search.run.team();
  const Real middle = least > most - 3 * most_nats ? (least + most) / 2 : most - 3 * most_nats / 2;
  team.each_tile([&](int n) INLINED {
    const auto behind = Rule::within(Math::splat(middle) - team.get(search.level, n), most_nats);
    auto power = Rule::growth(behind * (exponent / 16));
    for (int i = 0; i < 4; ++i) power = power * power;
    team.set(factor, n, Math::where_positive(team.get(search.lambda, n), power, Rule::zero()));
  });
  search.run.link.propose_multiplied(factor);
}

template <class Team>
POWERNET_PHASE Outcome<Team> balance_levels(FairSearch<Team> search) {
  using Real = typename Team::Real;
  using Math = typename Team::Math;
  using Value = typename Team::Value;
  using Rule = Rules<Math>;
  const Team team = search.run.team();
  for (;; ++search.iterations) {
    search.run.link.evaluate();
    Value lowest = Math::splat(-log_of_underflow), highest = Math::splat(log_of_underflow);
    team.each_tile([&](int n) INLINED {
      const Value counts = team.get(search.lambda, n),
                  level = search.level_at(team, n, log_sinr(team, n));
      team.set(search.level, n, level);
      lowest = Math::min(lowest, Math::where_positive(counts, level, lowest));
      highest = Math::max(highest, Math::where_positive(counts, level, highest));
    });
    Real least = team.min(lowest), most = team.max(highest);
    const bool nobody = least > most;
    if (nobody) least = most = 0;
    search.offer(least, search.is_exact(least));
    const Real sizes = Rule::size_of(search.best) + Rule::size_of(most);
    if ((search.iterations > 0 || nobody) && search.is_exact(most))  // a start may meet no limit
      search.offer_bound(most, 6 * rounding_unit(search.run.task()) + sizes * (8 * Rule::epsilon));
    if (search.has_ended()) return search.finish();
    propose_balanced(search, least, most);
  }
}

}  // namespace powernet::detail
