// Any coupling matrix, with budgets that may overlap. A team sees it as a cell for each user, with
// the coupling for its gains. linear.hpp describes the interface.
#pragma once

#include <cmath>

#include "kernel/link/linear.hpp"

namespace powernet::detail {

/// Any less, and the interference that matters beside it would underflow.
template <class Rule>
constexpr auto least_noise = Rule::tiny * 10000000;

template <class Team>
class Coupling {
  POWERNET_TYPES_OF(Team);
  static constexpr Shared price_of_heard = shared_link_array<0>;

 public:
  static constexpr Own inverse_noise = more_link_array<1>;
  static constexpr bool needs_one_limit = false;

  POWERNET_INLINE explicit Coupling(const Task<Real>& task)
      : task_(task), budgets_(task.terms.budgets) {}

  /// The most that a user can send while the others are silent.
  POWERNET_INLINE Real limit_mw(const Network<Team>& network, Checks<Team>& checks, int user,
                                int) const {
    const Terms<Real>& terms = task_.terms;
    const auto checked = [&](Real value, Fault fault, int element) INLINED {
      if (value >= 0 && value <= Rule::largest) return value;
      return checks.report(fault, element), Real(0);
    };
    const std::int64_t first = network.index * network.cells;
    const bool active = checked(terms.signal[first + user], Fault::signal, user) > 0;
    if (checked(terms.noise[first + user], Fault::noise, user) < least_noise<Rule> && active)
      checks.report(Fault::noise, user);
    Real most_mw =
        checks.value(task_.problem.max_power_mw, user, 0, Fault::max_power, Real(INFINITY));
    POWERNET_NO_UNROLL
    for (int g = 0; g < budgets_; ++g) {
      const int element = g * network.cells + user;
      const Real used = checked(usages_of(network)[element], Fault::usage, element);
      const Real budget_mw = terms.budget_mw[network.index * budgets_ + g];
      if (!(budget_mw >= 0)) return checks.report(Fault::budget, g), Real(0);
      if (used > 0 && budget_mw / used < most_mw) most_mw = budget_mw / used;
    }
    if (!active) return 0;
    if (most_mw <= Rule::largest || task_.evaluate_only) return most_mw;
    return checks.report(Fault::unlimited, user), Real(0);
  }

  POWERNET_PHASE void load(const Network<Team>& network, Checks<Team>& checks,
                           Loaded<Team>& loaded) const {
    const Team team = network.team;
    const Terms<Real>& terms = task_.terms;
    const std::int64_t first = network.index * network.cells;
    const Real* usages = usages_of(network);
    network.each_user([&](int user, int, int slot) INLINED {
      const Real limit_mw = team.element(Own::limit_mw, slot);
      const Real inverse = limit_mw > 0 ? 1 / terms.noise[first + user] : 0;
      team.element(inverse_noise, slot) = inverse;
      team.element(Linear::signal, slot) = terms.signal[first + user] * limit_mw * inverse;
      POWERNET_NO_UNROLL
      for (int g = 0; g < budgets_; ++g) {
        const Real used_mw = usages[g * network.cells + user] * limit_mw;
        const Real budget_mw = terms.budget_mw[network.index * budgets_ + g];
        team.element(usage(g), slot) =
            used_mw > 0 && budget_mw <= Rule::largest ? used_mw / budget_mw : 0;
      }
    });
    team.sync();
    fill_and_sync(team, Shared::scratch, 1);
    disturb(team, Shared::scratch, Own::scratch);
    fill(team, Own::scratch,
         [&](int n) INLINED { return team.get(Own::scratch, n) + team.get(Linear::signal, n); });
    loaded.largest_snr = max_over(team, Own::scratch);
    team.sync();
    network.each_user([&](int user, int, int slot) INLINED {
      if (!(team.element(Own::scratch, slot) <= task_.largest_snr))
        checks.report(Fault::noise, user);
    });
  }

  POWERNET_INLINE void disturb(const Team& team, Shared powers, Own out) const {
    fill(team, out, [&](int n) INLINED {
      return Math::fma(product(team, Direction::incoming, powers, n), team.get(inverse_noise, n),
                       Rule::one());
    });
  }

  POWERNET_PHASE void note_costs(const Team team) const {
    fill_and_sync(team, price_of_heard, [&](int n) INLINED {
      return team.get(Shared::price, n) * team.get(inverse_noise, n);
    });
    fill_and_sync(team, Linear::cost, [&](int n) INLINED {
      return product(team, Direction::outgoing, price_of_heard, n);
    });
  }

  /// Each budget's price in turn, from where the last step left them.
  POWERNET_PHASE void price_budgets(const Team team) const {
    if (budgets_ == 0) return;
    const Scalar highest = team.total(Own::drive);
    bool moved = true;
    POWERNET_NO_UNROLL
    for (int sweep = 0; sweep < most_sweeps && moved; ++sweep) {
      moved = false;
      POWERNET_NO_UNROLL
      for (int g = 0; g < budgets_; ++g) moved |= price_budget(team, g, highest);
      // Afresh, since differences would leave their rounding behind.
      team.each_tile([&](int n) INLINED {
        Value sum = Rule::zero();
        POWERNET_NO_UNROLL
        for (int g = 0; g < budgets_; ++g)
          sum = Math::fma(team.get(price(g), n), team.get(usage(g), n), sum);
        team.set(Linear::budget_price, n, sum);
      });
    }
  }

  POWERNET_INLINE void forget(const Team& team) const {
    POWERNET_NO_UNROLL
    for (int g = 0; g < budgets_; ++g) fill_and_sync(team, price(g), 0);
  }

  POWERNET_INLINE Scalar budget_total(const Team& team) const {
    Scalar total = 0;
    POWERNET_NO_UNROLL
    for (int g = 0; g < budgets_; ++g) total += team.element(price(g), 0);
    return total;
  }

  POWERNET_PHASE Scalar fullest(const Team team, Shared powers) const {
    Scalar most = 0;
    POWERNET_NO_UNROLL
    for (int g = 0; g < budgets_; ++g) {
      const Scalar fraction = sum_over(
          team, [&](int n) INLINED { return team.get(usage(g), n) * team.get(powers, n); });
      most = fraction > most ? fraction : most;
    }
    return most;
  }

  POWERNET_INLINE void keep_within(const Team& team, Shared powers) const {
    const Scalar most = budgets_ ? fullest(team, powers) : 0;
    if (!(most > 1)) return;
    fill(team, Own::scratch, [&](int n) INLINED { return team.get(powers, n) / most; });
    fill_and_sync(team, powers, Own::scratch);
  }

 private:
  static constexpr int most_sweeps = 8, most_newton_steps = 40;

  /// [budget, user]
  POWERNET_INLINE const Real* usages_of(const Network<Team>& network) const {
    return task_.terms.usage + task_.terms.usages.of(network.index) * budgets_ * network.cells;
  }

  /// The fraction of the budget that a user takes at its limit, which is at most 1.
  POWERNET_INLINE Extra usage(int budget) const { return {2 * budget}; }
  /// The same in every slot.
  POWERNET_INLINE Extra price(int budget) const { return {2 * budget + 1}; }

  static POWERNET_INLINE Value product(const Team& team, Direction direction, Shared vector,
                                       int n) {
    return Math::fma(team.own_snr(n), team.get(vector, n),
                     team.cross_product(direction, vector, n));
  }

  /// The least price at which this budget holds, by Newton's method inside a bracket. Says whether
  /// that differs from before.
  POWERNET_INLINE bool price_budget(const Team& team, int g, Scalar highest) const {
    const Scalar before = team.element(price(g), 0);
    const auto others = [&](int n) INLINED {
      return Math::max(team.get(Linear::budget_price, n) - team.get(usage(g), n) * before,
                       Rule::zero());
    };
    constexpr Real tolerance = sizeof(Real) == 4 ? Real(4e-6) : Real(1e-10);
    Scalar now = before, low = -1, high = highest;
    POWERNET_NO_UNROLL
    for (int round = 0; round < most_newton_steps; ++round) {
      Value used = Rule::zero(), flexible = used, slope = used;
      team.each_tile([&](int n) INLINED {
        const Value fraction = team.get(usage(g), n), drive = team.get(Own::drive, n);
        const Value cost =
            Math::fma(fraction, Math::splat(now), unbudgeted_cost(team, n) + others(n));
        const Value taken = fraction * Math::min(Math::divide(drive, cost), Rule::one());
        const Value below_limit = Math::where_positive(cost - drive, taken, Rule::zero());
        used = used + taken;
        flexible = flexible + below_limit;
        slope = Math::fma(below_limit, Math::divide(fraction, cost), slope);
      });
      const Scalar excess = team.sum(used) - 1;
      if (excess <= tolerance && (now == 0 || excess >= -tolerance)) break;
      (excess > 0 ? low : high) = now;
      const Scalar part = team.sum(flexible), room = part - excess;
      const Scalar next = now + excess / team.sum(slope) * (room > 0 ? part / room : 1);
      now = next > low && next < high ? next
            : low > 0                 ? std::sqrt(low) * std::sqrt(high)
            : low < 0                 ? 0
                                      : high / 16;
      now = now > 0 ? now : 0;
    }
    if (now == before) return false;
    team.sync();
    team.each_tile([&](int n) INLINED {
      team.set(Linear::budget_price, n,
               Math::fma(team.get(usage(g), n), Math::splat(now), others(n)));
      team.set(price(g), n, Math::splat(now));
    });
    team.sync();
    return true;
  }

  const Task<Real>& task_;
  int budgets_;
};

}  // namespace powernet::detail
