// The cellular downlink with either scheme, in O(L^2 K) a pass. Powers are fractions of a BS's
// budget. docs/links.md has the symbols, and linear.hpp the interface.
#pragma once

#include "kernel/link/linear.hpp"
#include "kernel/link/nulling.hpp"

namespace powernet::detail {

template <class Team>
class Downlink {
  POWERNET_TYPES_OF(Team);
  static constexpr Cell sum = cell_link_array<0>, other_sum = cell_link_array<1>;
  // At a BS, r = base + leak (largest_pilot - z), for a user who is heard at z on that pilot.
  static constexpr Own base = more_link_array<1>, leak = more_link_array<2>;
  static constexpr Own focus = more_link_array<3>;  // G / A
  static constexpr Shared pilot_sent = shared_link_array<0>, largest_pilot = shared_link_array<1>;
  // The three above, times the power that they act on.
  static constexpr Shared sent_base = shared_link_array<2>, sent_leak = shared_link_array<3>,
                          sent_focus = shared_link_array<4>;

 public:
  static constexpr bool needs_one_limit = true;  // a BS adds its users' powers

  POWERNET_INLINE explicit Downlink(const Task<Real>& task) : task_(task) {}

  /// A user whose pilot is silent cannot be sent to.
  POWERNET_INLINE Real limit_mw(const Network<Team>& network, Checks<Team>& checks, int cell,
                                int user) const {
    const Problem<Real>& problem = task_.problem;
    const Real own_mw = task_.evaluate_only
                            ? Real(INFINITY)
                            : checks.value(problem.max_power_mw, cell, user, Fault::max_power);
    const bool heard = network.gain(cell, cell, user) > 0 && own_mw > 0;
    const Real most = heard ? rounded_up<Team>(own_mw) : Rule::largest;
    const Real pilot_mw = checks.value(problem.pilot_mw, cell, user, Fault::fixed_pilot, most);
    return heard && pilot_mw > 0 ? task_.bs_power_mw : 0;
  }

  POWERNET_PHASE void load(const Network<Team>& network, Checks<Team>& checks,
                           Loaded<Team>&) const {
    const Team team = network.team;
    const Own nulled = leak, spare = focus;
    note_nulls(network, checks, nulled, spare, sum);
    fill_and_sync(team, Own::scratch, 0);
    network.each_user([&](int cell, int user, int slot) INLINED {
      const Real limit_mw = team.element(Own::limit_mw, slot);
      if (!(limit_mw > 0)) return;
      const Real fraction = network.read(task_.problem.pilot_mw, cell, user) / limit_mw;
      team.element(Own::scratch, slot) = fraction * task_.pilot_length;
      if (!(fraction <= task_.largest_snr))
        checks.report(Fault::fixed_pilot, cell * network.users + user);
    });
    team.sync();
    fill_and_sync(team, pilot_sent, Own::scratch);
    team.each_tile([&](int n) INLINED {
      const auto pilots =
          parted_pilots(team, n, [&](int sender) INLINED { return team.get(pilot_sent, sender); });
      const Value inverse = Rule::one() / (pilots.largest + pilots.rest),
                  nulls = team.get(nulled, n);
      const Value own = team.own_snr(n), focused = team.get(spare, n) * inverse;
      team.set(largest_pilot, n, pilots.largest);
      team.set(base, n, Math::where_positive(nulls, pilots.rest * inverse, Rule::one()));
      team.set(leak, n, nulls * inverse);
      team.set(focus, n, focused);
      team.set(Linear::signal, n, focused * (own * team.get(Own::scratch, n)) * own);
    });
    team.sync();
    if (task_.problem.bs_power_mw.present && !task_.evaluate_only) load_budgets(network, checks);
  }

  POWERNET_INLINE void disturb(const Team& team, Shared powers, Own out) const {
    sum_by_cell(team, sum, powers);
    team.each_tile([&](int n) INLINED {
      team.set(sent_base, n, team.get(sum, n) * team.get(base, n));
      team.set(sent_leak, n, team.get(sum, n) * team.get(leak, n));
      team.set(sent_focus, n, team.get(powers, n) * team.get(focus, n));
    });
    team.sync();
    team.each_tile([&](int n) INLINED {
      const Value sent = team.get(pilot_sent, n);
      const auto spread = [&](Value b, int bs) INLINED {
        return Math::fma(team.get(sent_leak, bs), team.get(largest_pilot, bs) - b * sent,
                         team.get(sent_base, bs));
      };
      Value heard = Math::fma(team.own_snr(n), spread(team.own_snr(n), n), Rule::one());
      team.each_other_cell(Direction::outgoing, n, [&](Value b, int bs) INLINED {
        heard = Math::fma(b, Math::fma(team.get(sent_focus, bs), b * sent, spread(b, bs)), heard);
      });
      team.set(out, n, Math::where_positive(team.get(Own::limit_mw, n), heard, Rule::one()));
    });
  }

  POWERNET_PHASE void note_costs(const Team team) const {
    team.each_tile([&](int n) INLINED {
      const Value largest = team.get(largest_pilot, n), least = team.get(base, n),
                  more = team.get(leak, n);
      const Value focused = team.get(focus, n);
      Value spread = Rule::zero(), coherent = Rule::zero();
      const auto reach = [&](Value b, int user) INLINED {
        const Value price = b * team.get(Shared::price, user), z = b * team.get(pilot_sent, user);
        spread = Math::fma(price, Math::fma(more, largest - z, least), spread);
        return price * (focused * z);
      };
      reach(team.own_snr(n), n);
      team.each_other_cell(Direction::incoming, n, [&](Value b, int user) INLINED {
        coherent = coherent + reach(b, user);
      });
      team.add_to_cell(n, spread);
      team.set(Linear::cost, n, coherent);
    });
    team.sum_cells(sum);
    fill(team, Linear::cost,
         [&](int n) INLINED { return team.get(Linear::cost, n) + team.get(sum, n); });
  }

  /// Newton's method on 1 / F, where F is a cell's total at that price. It is concave, so from a
  /// price that is too low it rises to the root.
  POWERNET_PHASE void price_budgets(const Team team) const {
    const auto drive = [&](int n) INLINED { return team.get(Own::drive, n); };
    sum_by_cell(team, sum, [&](int n) INLINED {
      return Math::max(drive(n) - unbudgeted_cost(team, n), Rule::zero());
    });
    fill(team, Linear::budget_price,
         [&](int n) INLINED { return team.get(sum, n) / Real(task_.columns); });
    POWERNET_NO_UNROLL
    for (int round = 0; round < most_newton_steps; ++round) {
      const auto over_cost = [&](Value x, int n) INLINED {
        return Math::divide(x, unbudgeted_cost(team, n) + team.get(Linear::budget_price, n));
      };
      sum_by_cell(team, sum, [&](int n) INLINED { return over_cost(drive(n), n); });
      if (!(largest_sum(team) > 1 + 64 * Rule::epsilon)) break;
      sum_by_cell(team, other_sum,
                  [&](int n) INLINED { return over_cost(over_cost(drive(n), n), n); });
      team.each_tile([&](int n) INLINED {
        const Value total = team.get(sum, n), excess = Math::max(total - Real(1), Rule::zero());
        const Value rise = Math::divide(total * excess, team.get(other_sum, n) + Rule::tiny);
        team.set(Linear::budget_price, n,
                 team.get(Linear::budget_price, n) + if_active(team, n, rise));
      });
    }
  }

  POWERNET_INLINE void forget(const Team&) const {}

  /// Each user who is heard has its cell's price.
  POWERNET_INLINE Scalar budget_total(const Team& team) const {
    sum_by_cell(team, sum, [&](int n) INLINED { return if_active(team, n, Rule::one()); });
    return sum_over(team, [&](int n) INLINED {
      const Value users = Math::max(team.get(sum, n), Rule::one());
      return if_active(team, n, team.get(Linear::budget_price, n) / users);
    });
  }

  POWERNET_INLINE Scalar fullest(const Team& team, Shared powers) const {
    sum_by_cell(team, sum, powers);
    return largest_sum(team);
  }

  POWERNET_PHASE void keep_within(const Team team, Shared powers) const {
    sum_by_cell(team, sum, powers);
    fill(team, Own::scratch, [&](int n) INLINED {
      return team.get(powers, n) / Math::max(team.get(sum, n), Rule::one());
    });
    fill_and_sync(team, powers, Own::scratch);
  }

 private:
  static constexpr int most_newton_steps = 12;

  /// The gains were loaded for the largest budget. All that a BS sends shrinks with its own.
  POWERNET_INLINE void load_budgets(const Network<Team>& network, Checks<Team>& checks) const {
    const Team& team = network.team;
    const Problem<Real>& problem = task_.problem;
    network.each_slot([&](int cell, int slot) INLINED {
      const Real budget_mw = network.read(problem.bs_power_mw, cell, 0);
      if (!(budget_mw >= Real(1e-12) && budget_mw <= task_.bs_power_mw))
        checks.report(Fault::bs_power, cell * network.users);
      const auto shrink = [&](Own array) INLINED {
        team.element(array, slot) *= budget_mw / task_.bs_power_mw;
      };
      shrink(base), shrink(leak), shrink(focus), shrink(Linear::signal);
      if (team.element(Own::limit_mw, slot) > 0) team.element(Own::limit_mw, slot) = budget_mw;
    });
    team.sync();
    if (task_.settings.init != Init::given) return;
    network.each_user([&](int cell, int user, int slot) INLINED {
      if (const Real limit_mw = team.element(Own::limit_mw, slot); limit_mw > 0)
        checks.value(problem.start_data_mw, cell, user, Fault::start_data,
                     rounded_up<Team>(limit_mw));
    });
  }

  static POWERNET_INLINE Real largest_sum(const Team& team) {
    return max_over(team, [&](int n) INLINED { return if_active(team, n, team.get(sum, n)); });
  }

  const Task<Real>& task_;
};

}  // namespace powernet::detail
