// Links whose users have one power each, with SINR = a p / D, D linear in the powers, and budgets.
// Pilots count as held, and Shared::pilot is 1. link.hpp describes the passes.
//
// `TermsOf` supplies:
//   limit_mw(network, checks, cell, user)  the most that a user can send; zero if it is inactive
//   load(network, checks, loaded)          Linear::signal, once the gains have been loaded
//   disturb(team, powers, out)             D at those powers
//   note_costs(team)                       Linear::cost, from the prices y in Shared::price
//   price_budgets(team)                    Linear::budget_price, at which a step meets the budgets
//   forget(team)                           its prices, before a start
//   budget_total(team)                     the sum of the budgets' prices
//   fullest(team, powers)                  the largest fraction of a budget in use
//   keep_within(team, powers)              scale them down where they pass a budget
#pragma once

#include "kernel/link/signal.hpp"
#include "kernel/link/start.hpp"
#include "kernel/method/methods.hpp"
#include "kernel/network/loading.hpp"

namespace powernet::detail {

struct Linear {
  static constexpr Own signal = link_array<0>, disturbance = link_array<1>, cost = link_array<2>;
  static constexpr Own budget_price = more_link_array<0>;  // of a unit of this user's power
};

/// What a unit of a user's power costs before any budget. It is never zero.
template <class Team>
POWERNET_INLINE auto unbudgeted_cost(const Team& team, int n) {
  return team.get(Linear::cost, n) + Rules<typename Team::Math>::tiny;
}

template <class Team, template <class> class TermsOf>
class LinearLink {
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE LinearLink(const Team& team, const Task<Real>& task)
      : team_(team), task_(task), terms_(task) {}

  /// Limits and weights, as load_users does on the uplink.
  POWERNET_PHASE void load_users(const Network<Team>& network, Checks<Team>& checks) const {
    const Team team = team_;
    const Problem<Real>& problem = task_.problem;
    const bool start_is_bounded = !task_.evaluate_only && task_.settings.init == Init::given;
    Real highest_mw = task_.bs_power_mw;
    network.each_user([&](int cell, int user, int slot) INLINED {
      const Real limit_mw = terms_.limit_mw(network, checks, cell, user);
      const Real most =
          limit_mw > 0 && start_is_bounded ? rounded_up<Team>(limit_mw) : Rule::largest;
      const Real power_mw =
          checks.value(problem.start_data_mw, cell, user, Fault::start_data, most);
      if (limit_mw > 0 && power_mw > highest_mw) highest_mw = power_mw;
      const bool as_given = task_.evaluate_only && !TermsOf<Team>::needs_one_limit && limit_mw > 0;
      team.element(Own::limit_mw, slot) = as_given ? power_mw : limit_mw;
      if (!task_.weighted) return;
      const Real weight = network.is_active(cell, user)
                              ? checks.value(problem.weights, cell, user, Fault::weight)
                              : 0;
      team.element(Own::weight, slot) = limit_mw > 0 ? weight : 0;
    });
    if (!task_.evaluate_only || !TermsOf<Team>::needs_one_limit) return;
    // Given powers need not keep to the budget, but all must be fractions of one number.
    highest_mw = team.max(Math::splat(highest_mw));
    network.each_user([&](int, int, int slot) INLINED {
      if (team.element(Own::limit_mw, slot) > 0) team.element(Own::limit_mw, slot) = highest_mw;
    });
  }

  POWERNET_INLINE void load(const Network<Team>& network, Checks<Team>& checks,
                            Loaded<Team>& loaded) const {
    terms_.load(network, checks, loaded);
    fill(team_, Own::most_sinr_per_power, Linear::signal);
  }

  /// The held pilots become 1, and the budgets forget their prices.
  POWERNET_PHASE void begin() const {
    const Team team = team_;
    fill(team, Own::scratch, Own::limit_mw);
    fill(team, Linear::budget_price, 0);
    terms_.forget(team);
  }

  /// Everybody at the limit, or with an equal part of a budget.
  POWERNET_PHASE void propose_cold_start() const {
    const Team team = team_;
    const Own sends = task_.weighted && !task_.has_targets ? Own::weight : Own::limit_mw;
    team.sync();
    fill_and_sync(team, Shared::scratch, [&](int n) INLINED {
      return Math::where_positive(team.get(sends, n), Rule::one(), Rule::zero());
    });
    terms_.keep_within(team, Shared::scratch);
    propose(team, Shared::scratch, 1);
  }

  POWERNET_INLINE void propose_lifts() const { propose_cold_start(); }

  /// Until the tightest limit or budget is just met.
  POWERNET_PHASE void propose_scaled_up() const {
    const Team team = team_;
    const auto power = [&](int n) INLINED { return if_active(team, n, team.get(Shared::data, n)); };
    const Real of_budget = terms_.fullest(team, Shared::data) + Rule::tiny;
    propose(team, Shared::data, max_over(team, power, of_budget));
  }

  POWERNET_PHASE void go_to_proposed() const {
    const Team team = team_;
    go_to_saved(team, [&](int n, Value q, Value p) INLINED { Mm<Team>::restart(team, n, q, p); });
  }

  /// A start or momentum may have passed a budget, so the powers are first scaled into them.
  POWERNET_PHASE void note_sinrs() const {
    const Team team = team_;
    if (!task_.evaluate_only) terms_.keep_within(team, Shared::data);
    terms_.disturb(team, Shared::data, Linear::disturbance);
    team.sync();
    team.each_tile([&](int n) INLINED {
      note_sinr(team, n, team.get(Linear::signal, n) * team.get(Shared::data, n),
                Math::divide(Rule::one(), team.get(Linear::disturbance, n)));
    });
  }

  POWERNET_PHASE void move(Real price_per_mw, bool pushed) const {
    const Team team = team_;
    const bool weighted = task_.weighted;
    price_interference(Own::drive, price_per_mw);
    terms_.price_budgets(team);
    Methods<Team>(task_, Pace<bool>{true, pushed, false}).with([&](const auto& method) INLINED {
      team.each_tile([&](int n) INLINED {
        Value cost = team.get(Linear::cost, n) + team.get(Linear::budget_price, n);
        if (method.counts_own_signal) {
          const Value signal = team.get(Linear::signal, n);
          const Value slope = signal * team.get(Own::other_sinr_factor, n);
          cost = Math::fma(signal, team.get(Shared::price, n), cost);
          team.set(Own::drive, n, weighted ? slope * team.get(Own::weight, n) : slope);
        }
        const Value p = method.data(team, n, StepCost<Value>{cost, Rule::zero()});
        team.set(Own::saved_data, n, team.get(Shared::data, n));
        team.set(Shared::data, n, p);
      });
    });
    team.sync();
  }

  /// The budgets keep the prices of the last step.
  POWERNET_PHASE void note_costs(Own lambda) const {
    const Team team = team_;
    price_interference(lambda, 0);
    team.each_tile([&](int n) INLINED {
      team.set(Own::more_scratch, n, Rule::zero());
      team.set(Own::scratch, n, team.get(Linear::cost, n) + team.get(Linear::budget_price, n));
    });
  }

  POWERNET_PHASE Real unspent() const {
    const Team team = team_;
    const Real spent = sum_over(team, [&](int n) INLINED {
      return team.get(Linear::budget_price, n) * if_active(team, n, team.get(Shared::data, n));
    });
    return terms_.budget_total(team) - spent;
  }

  /// All budgets' prices together add at most 1 to a cost.
  POWERNET_INLINE Ceilings<Real> ceilings(Real largest_snr) const {
    return {task_.antennas * (largest_snr + 1), largest_snr * (task_.antennas + 1) + 1};
  }

  static POWERNET_INLINE Value cost_of_product(const Team&, int) { return Rule::zero(); }

  /// An estimate: it leaves out what a user does to itself.
  static POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value, Value data) {
    return Math::fma(data * team.get(Linear::signal, n), team.get(Own::other_sinr_factor, n),
                     team.get(Own::sinr, n));
  }

 private:
  static POWERNET_INLINE void propose(const Team& team, Shared powers, Real divisor) {
    team.each_tile([&](int n) INLINED {
      team.set(Own::saved_pilot, n, if_active(team, n, Rule::one()));
      team.set(Own::saved_data, n, if_active(team, n, team.get(powers, n)) / divisor);
    });
    team.sync();
  }

  /// Into Linear::cost.
  POWERNET_PHASE void price_interference(Own lambda, Real price_per_mw) const {
    const Team team = team_;
    fill_and_sync(team, Shared::price, [&](int n) INLINED {
      return team.get(lambda, n) * team.get(Own::other_sinr_factor, n);
    });
    terms_.note_costs(team);
    if (price_per_mw == 0) return;
    fill(team, Linear::cost, [&](int n) INLINED {
      return team.get(Linear::cost, n) + team.get(Own::limit_mw, n) * price_per_mw;
    });
  }

  const Team& team_;
  const Task<Real>& task_;
  const TermsOf<Team> terms_;
};

}  // namespace powernet::detail
