// Loading for the links whose users have one power each: the downlink, and any coupling matrix.
#pragma once

#include "network/loading.hpp"

namespace powernet::detail {

/// Any less, and the interference that matters beside it would underflow.
template <class Rule>
constexpr auto least_noise = Rule::tiny * 10000000;

/// The most that a user can send while the others are silent. Zero if it is inactive.
template <class Team, class Real = typename Team::Real>
POWERNET_INLINE Real limit_in_matrix(const Place<Team>& place, Checks<Team>& checks, int user) {
  using Rule = Rules<typename Team::Math>;
  const Terms<Real>& terms = place.task.terms;
  const auto checked = [&](Real value, Fault fault, int element) POWERNET_LAMBDA {
    if (value >= 0 && value <= Rule::largest) return value;
    return checks.report(fault, element), Real(0);
  };
  const std::int64_t first = place.index * place.cells;
  const bool active = checked(terms.signal[first + user], Fault::signal, user) > 0;
  if (checked(terms.noise[first + user], Fault::noise, user) < least_noise<Rule> && active)
    checks.report(Fault::noise, user);
  Real limit_mw =
      checks.value(place.task.problem.max_power_mw, user, 0, Fault::max_power, Real(INFINITY));
  const Real* usages = terms.usage + terms.usages.of(place.index) * terms.budgets * place.cells;
  POWERNET_NO_UNROLL
  for (int g = 0; g < terms.budgets; ++g) {
    const int element = g * place.cells + user;
    const Real usage = checked(usages[element], Fault::usage, element);
    const Real budget_mw = terms.budget_mw[place.index * terms.budgets + g];
    if (!(budget_mw >= 0)) return checks.report(Fault::budget, g), Real(0);
    if (usage > 0 && budget_mw / usage < limit_mw) limit_mw = budget_mw / usage;
  }
  if (!active) return 0;
  if (limit_mw <= Rule::largest || place.task.evaluate_only) return limit_mw;
  return checks.report(Fault::unlimited, user), Real(0);
}

/// A user whose pilot is silent cannot be sent to.
template <class Team, class Real = typename Team::Real>
POWERNET_INLINE Real limit_on_downlink(const Place<Team>& place, Checks<Team>& checks, int cell,
                                       int user) {
  const Task<Real>& task = place.task;
  const Real own_mw = task.evaluate_only
                          ? Real(INFINITY)
                          : checks.value(task.problem.max_power_mw, cell, user, Fault::max_power);
  const bool heard = place.gain(cell, cell, user) > 0 && own_mw > 0;
  const Real most = heard ? rounded_up<Team>(own_mw) : Rules<typename Team::Math>::largest;
  return checks.value(task.problem.pilot_mw, cell, user, Fault::fixed_pilot, most) > 0 && heard
             ? task.bs_power_mw
             : 0;
}

/// As load_users.
template <class Team, class Real = typename Team::Real>
POWERNET_PHASE void load_linear_users(const Place<Team>& place, Checks<Team>& checks) {
  using Math = typename Team::Math;
  const Team team = place.team;
  const Task<Real>& task = place.task;
  const bool matrix = task.model == Model::matrix;
  Real highest_mw = 0;
  place.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
    Real limit_mw = matrix ? limit_in_matrix(place, checks, cell)
                           : limit_on_downlink(place, checks, cell, user);
    const bool bounded = limit_mw > 0 && !task.evaluate_only && task.settings.init == Init::given;
    const Real most = bounded ? rounded_up<Team>(limit_mw) : Rules<Math>::largest;
    const Real power_mw =
        checks.value(task.problem.start_data_mw, cell, user, Fault::start_data, most);
    if (limit_mw > 0 && power_mw > highest_mw) highest_mw = power_mw;
    if (task.evaluate_only && matrix && limit_mw > 0) limit_mw = power_mw;
    team.element(Own::limit_mw, slot) = limit_mw;
    if (!task.weighted) return;
    const Real weight = place.is_active(cell, user)
                            ? checks.value(task.problem.weights, cell, user, Fault::weight)
                            : 0;
    team.element(Own::weight, slot) = limit_mw > 0 ? weight : 0;
  });
  if (!task.evaluate_only || matrix) return;
  // Given powers need not keep to the budget, but all must be shares of one number.
  highest_mw = team.max(Math::max(Math::splat(highest_mw), Math::splat(task.bs_power_mw)));
  place.each_user([&](int, int, int slot) POWERNET_LAMBDA {
    if (team.element(Own::limit_mw, slot) > 0) team.element(Own::limit_mw, slot) = highest_mw;
  });
}

}  // namespace powernet::detail
