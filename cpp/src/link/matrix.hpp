// Any coupling matrix, with budgets that may overlap. A team sees it as a cell for each user, with
// the coupling for its gains. linear_link.hpp describes the interface.
#pragma once

#include <cmath>

#include "link/linear_link.hpp"

namespace powernet::detail {

template <class Team>
class Matrix {
  POWERNET_TYPES_OF(Team);
  static constexpr Shared price_of_heard = shared_link_array<0>;

 public:
  static constexpr Own inverse_noise = more_link_array<1>;

  POWERNET_INLINE explicit Matrix(const Task<Real>& task)
      : task_(task), budgets_(task.terms.budgets) {}

  POWERNET_PHASE void load(const Place<Team>& place, Checks<Team>& checks,
                           Loaded<Team>& loaded) const {
    const Team team = place.team;
    const Terms<Real>& terms = task_.terms;
    const std::int64_t first = place.index * place.cells;
    const Real* usages = terms.usage + terms.usages.of(place.index) * budgets_ * place.cells;
    place.each_user([&](int user, int, int slot) POWERNET_LAMBDA {
      const Real limit_mw = team.element(Own::limit_mw, slot);
      const Real inverse = limit_mw > 0 ? 1 / terms.noise[first + user] : 0;
      team.element(inverse_noise, slot) = inverse;
      team.element(Linear::signal, slot) = terms.signal[first + user] * limit_mw * inverse;
      POWERNET_NO_UNROLL
      for (int g = 0; g < budgets_; ++g) {
        const Real used_mw = usages[g * place.cells + user] * limit_mw;
        const Real budget_mw = terms.budget_mw[place.index * budgets_ + g];
        team.element(usage(g), slot) =
            used_mw > 0 && budget_mw <= Rule::largest ? used_mw / budget_mw : 0;
      }
    });
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA { team.set(Shared::scratch, n, Rule::one()); });
    team.sync();
    disturb(team, Shared::scratch, Own::scratch);
    Value largest = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::scratch, n, team.get(Own::scratch, n) + team.get(Linear::signal, n));
      largest = Math::max(team.get(Own::scratch, n), largest);
    });
    loaded.largest_snr = team.max(largest);
    team.sync();
    place.each_user([&](int user, int, int slot) POWERNET_LAMBDA {
      if (!(team.element(Own::scratch, slot) <= task_.largest_snr))
        checks.report(Fault::noise, user);
    });
  }

  POWERNET_INLINE void disturb(const Team& team, Shared powers, Own out) const {
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(out, n,
               Math::fma(product(team, Direction::incoming, powers, n), team.get(inverse_noise, n),
                         Rule::one()));
    });
  }

  POWERNET_PHASE void note_costs(const Team& its_team) const {
    const Team team = its_team;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(price_of_heard, n, team.get(Shared::price, n) * team.get(inverse_noise, n));
    });
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Linear::cost, n, product(team, Direction::outgoing, price_of_heard, n));
    });
    team.sync();
  }

  /// Each budget's price in turn, from where the last step left them.
  POWERNET_PHASE void price_budgets(const Team& its_team) const {
    if (budgets_ == 0) return;
    const Team team = its_team;
    const Scalar highest = team.total(Own::drive);
    bool moved = true;
    POWERNET_NO_UNROLL
    for (int sweep = 0; sweep < 8 && moved; ++sweep) {
      moved = false;
      POWERNET_NO_UNROLL
      for (int g = 0; g < budgets_; ++g) moved |= price_budget(team, g, highest);
      // Afresh, since differences would leave their rounding behind.
      team.each_tile([&](int n) POWERNET_LAMBDA {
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
    for (int g = 0; g < budgets_; ++g)
      team.each_tile([&](int n) POWERNET_LAMBDA { team.set(price(g), n, Rule::zero()); });
    team.sync();
  }

  POWERNET_INLINE Scalar budget_total(const Team& team) const {
    Scalar total = 0;
    POWERNET_NO_UNROLL
    for (int g = 0; g < budgets_; ++g) total += team.element(price(g), 0);
    return total;
  }

  POWERNET_PHASE Scalar fullest(const Team& its_team, Shared powers) const {
    const Team team = its_team;
    Scalar most = 0;
    POWERNET_NO_UNROLL
    for (int g = 0; g < budgets_; ++g) {
      Value used = Rule::zero();
      team.each_tile([&](int n) POWERNET_LAMBDA {
        used = Math::fma(team.get(usage(g), n), team.get(powers, n), used);
      });
      const Scalar share = team.sum(used);
      most = share > most ? share : most;
    }
    return most;
  }

  POWERNET_INLINE void keep_within(const Team& team, Shared powers) const {
    const Scalar most = budgets_ ? fullest(team, powers) : 0;
    if (!(most > 1)) return;
    team.each_tile([&](int n)
                       POWERNET_LAMBDA { team.set(Own::scratch, n, team.get(powers, n) / most); });
    team.each_tile([&](int n) POWERNET_LAMBDA { team.set(powers, n, team.get(Own::scratch, n)); });
    team.sync();
  }

 private:
  /// The share of the budget that a user takes at its limit, which is at most 1.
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
    const auto others = [&](int n) POWERNET_LAMBDA {
      return Math::max(team.get(Linear::budget_price, n) - team.get(usage(g), n) * before,
                       Rule::zero());
    };
    constexpr Real tolerance = sizeof(Real) == 4 ? Real(4e-6) : Real(1e-10);
    Scalar now = before, low = -1, high = highest;
    POWERNET_NO_UNROLL
    for (int round = 0; round < 40; ++round) {
      Value used = Rule::zero(), flexible = used, slope = used;
      team.each_tile([&](int n) POWERNET_LAMBDA {
        const Value share = team.get(usage(g), n), drive = team.get(Own::drive, n);
        const Value cost =
            Math::fma(share, Math::splat(now), unbudgeted_cost(team, task_, n) + others(n));
        const Value taken = share * Math::min(Math::divide(drive, cost), Rule::one());
        const Value below_limit = Math::where_positive(cost - drive, taken, Rule::zero());
        used = used + taken;
        flexible = flexible + below_limit;
        slope = Math::fma(below_limit, Math::divide(share, cost), slope);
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
    team.each_tile([&](int n) POWERNET_LAMBDA {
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
