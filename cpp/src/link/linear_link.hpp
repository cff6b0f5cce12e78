// Links whose users have one power each, with SINR = a p / D, D linear in the powers, and budgets.
// uplink_mr.hpp describes the interface. Pilots count as held, and Shared::pilot is 1.
//
// Each of `Couplings` supplies whole passes over a network:
//   load(place, checks, loaded)    which sets Linear::signal
//   disturb(team, powers, out)     D at those powers
//   note_costs(team)               Linear::cost, from the prices y in Shared::price
//   price_budgets(team)            Linear::budget_price, with which drive / cost meets the budgets
//   forget(team)                   its prices, before a start
//   budget_total(team)             the sum of the budgets' prices
//   fullest(team, powers)          the largest share of a budget in use
//   keep_within(team, powers)      scale them down where they pass a budget
#pragma once

#include "common/move.hpp"
#include "common/one_of.hpp"
#include "link/signal.hpp"
#include "network/checking.hpp"

namespace powernet::detail {

struct Linear {
  static constexpr Own signal = link_array<0>, disturbance = link_array<1>, cost = link_array<2>;
  static constexpr Own budget_price = more_link_array<0>;  // of a unit of this user's power
};

/// What a unit of a user's power costs before any budget.
template <class Team, class Real>
POWERNET_INLINE auto unbudgeted_cost(const Team& team, const Task<Real>& task, int n) {
  const auto cost = team.get(Linear::cost, n) + Rules<typename Team::Math>::tiny;
  return task.charges_power ? cost + team.get(Own::power_price, n) : cost;
}

template <class Team, template <class> class... Couplings>
class LinearLink {
  POWERNET_TYPES_OF(Team);

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) { return task.model != Model::uplink; }

  POWERNET_INLINE explicit LinearLink(const Task<Real>& task)
      : task_(task), couplings_(task, task) {}

  POWERNET_INLINE void load(const Place<Team>& place, Checks<Team>& checks,
                            Loaded<Team>& loaded) const {
    with([&](auto& it) POWERNET_LAMBDA { it.load(place, checks, loaded); });
  }

  /// After a start's powers have been fetched.
  POWERNET_PHASE void begin(const Team& its_team) const {
    const Team team = its_team;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::scratch, n, team.get(Own::limit_mw, n));
      team.set(Linear::budget_price, n, Rule::zero());
    });
    with([&](auto& it) POWERNET_LAMBDA { it.forget(team); });
  }

  POWERNET_INLINE void before_pilots(const Team&) const {}
  POWERNET_INLINE StepCost<Value> pilot_cost(const Team&, int, bool) const {
    return {Rule::zero(), Rule::zero()};
  }
  POWERNET_INLINE void after_pilots(const Team&, int, bool, bool) const {}

  POWERNET_INLINE void finish_prices(const Team& team) const {
    finish_costs(team);
    with([&](auto& it) POWERNET_LAMBDA { it.price_budgets(team); });
  }

  /// The budgets keep the prices of the last step.
  POWERNET_INLINE void finish_costs(const Team& team) const {
    with([&](auto& it) POWERNET_LAMBDA { it.note_costs(team); });
  }

  POWERNET_INLINE StepCost<Value> data_cost(const Team& team, int n) const {
    Value cost = team.get(Linear::cost, n) + team.get(Linear::budget_price, n);
    if (task_.settings.method == Method::wmmse)
      cost = Math::fma(team.get(Linear::signal, n), team.get(Shared::price, n), cost);
    return {cost, Rule::zero()};
  }

  POWERNET_INLINE void note_powers(const Team&, int, Value, Value) const {}
  POWERNET_INLINE void after_data(const Team&, int) const {}

  /// A start or momentum may have passed a budget.
  POWERNET_INLINE void finish_evaluation(const Team& team) const {
    evaluate(team, Shared::data, Linear::disturbance);
  }

  POWERNET_INLINE Signal<Math> signal(const Team& team, int n) const {
    const Value most = team.get(Linear::signal, n), power = most * team.get(Shared::data, n);
    const Value disturbance = team.get(Linear::disturbance, n);
    return {power, most, Rule::one(), power, Rule::one(), disturbance, disturbance};
  }

  POWERNET_INLINE void set_price(const Team& team, int n, const Signal<Math>&, Value price) const {
    team.set(Shared::price, n, price);
  }

  POWERNET_INLINE Value cost_of_product(const Team&, int) const { return Rule::zero(); }

  /// An estimate: it leaves out what a user does to itself.
  POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value, Value data) const {
    const Signal<Math> now = signal(team, n);
    return Math::divide(Math::fma(data, now.at_full_power, now.power), now.disturbance);
  }

  POWERNET_INLINE void evaluate_full_power(const Team& team, bool) const {
    all_on(team, Own::limit_mw);
    evaluate(team, Shared::scratch, Own::more_scratch);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value power = team.get(Linear::signal, n) * team.get(Shared::scratch, n);
      team.set(Own::scratch, n, Math::divide(power, team.get(Own::more_scratch, n)));
    });
  }

  POWERNET_INLINE Scalar most_sinr(Scalar largest_snr) const {
    return task_.antennas * (largest_snr + 1);
  }
  POWERNET_INLINE Value most_sinr_per_power(const Team& team, int n) const {
    return team.get(Linear::signal, n);
  }

  /// What the unused parts of the budgets are worth at their prices. A proof must allow for it.
  POWERNET_PHASE Scalar unspent(const Team& its_team) const {
    const Team team = its_team;
    Value spent = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      spent = Math::fma(team.get(Linear::budget_price, n), in_use(team, Shared::data, n), spent);
    });
    return with([&](auto& it) POWERNET_LAMBDA { return it.budget_total(team); }) - team.sum(spent);
  }

  /// Everybody at the limit, or with an equal share of a budget.
  POWERNET_PHASE void save_cold_start(const Team& its_team, bool weighted) const {
    const Team team = its_team;
    all_on(team, weighted && !task_.has_targets ? Own::weight : Own::limit_mw);
    with([&](auto& it) POWERNET_LAMBDA { it.keep_within(team, Shared::scratch); });
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::saved_pilot, n, heard(team, n));
      team.set(Own::saved_data, n, in_use(team, Shared::scratch, n));
    });
    team.sync();
  }

  /// Until the tightest limit or budget is just met.
  POWERNET_PHASE void save_scaled_up(const Team& its_team, bool) const {
    const Team team = its_team;
    Value highest = Math::splat(Rule::tiny);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      highest = Math::max(in_use(team, Shared::data, n), highest);
    });
    const Scalar of_budget =
        with([&](auto& it) POWERNET_LAMBDA { return it.fullest(team, Shared::data); });
    const Scalar most = team.max(Math::max(highest, Math::splat(of_budget)));
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::saved_pilot, n, heard(team, n));
      team.set(Own::saved_data, n, in_use(team, Shared::data, n) / most);
    });
    team.sync();
  }

 private:
  template <class Visit>
  POWERNET_INLINE auto with(Visit visit) const {
    return couplings_.with(visit);
  }

  static POWERNET_INLINE Value heard(const Team& team, int n) {
    return Math::where_positive(team.get(Own::limit_mw, n), Rule::one(), Rule::zero());
  }

  static POWERNET_INLINE Value in_use(const Team& team, Shared powers, int n) {
    return Math::where_positive(team.get(Own::limit_mw, n), team.get(powers, n), Rule::zero());
  }

  /// Into Shared::scratch.
  static POWERNET_INLINE void all_on(const Team& team, Own where_positive) {
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Shared::scratch, n,
               Math::where_positive(team.get(where_positive, n), Rule::one(), Rule::zero()));
    });
    team.sync();
  }

  POWERNET_PHASE void evaluate(const Team& its_team, Shared powers, Own disturbance) const {
    const Team team = its_team;
    with([&](auto& it) POWERNET_LAMBDA {
      if (!task_.evaluate_only) it.keep_within(team, powers);
      it.disturb(team, powers, disturbance);
    });
    team.sync();
  }

  const Task<Real>& task_;
  mutable OneOf<Couplings<Team>...> couplings_;
};

}  // namespace powernet::detail
