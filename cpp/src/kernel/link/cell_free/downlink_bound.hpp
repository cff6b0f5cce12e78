// SINRs that no powers can give to all users of a cell-free downlink at once, by weak duality.
// docs/internals/solvers.md has the formula, where w is called z. It holds for any prices y and mu,
// and for any w.
#pragma once

#include "kernel/link/cell_free/downlink_terms.hpp"
#include "kernel/link/tangents.hpp"

namespace powernet::detail {

template <class Team>
class DownlinkBound : public DownlinkTerms<Team> {
  POWERNET_TYPES_OF(Team);
  using Base = DownlinkTerms<Team>;
  using typename Base::Rows, typename Base::Table;
  static constexpr ApRow whole_price = Base::template ap_row<4>;  // T + mu

 protected:
  using Base::Base, Base::team_, Base::task_;

 public:
  /// Whatever the powers, some user with a positive `lambda` gets at most its value in `ceiling`.
  POWERNET_PHASE void note_ceilings(Own lambda, Own ceiling) const {
    const Team team = team_;
    const Table table(team, task_);
    fill(team, ceiling, 0);
    this->price_spread(lambda);
    const Real prices = sum_over(
        team, [&](int n) INLINED { return if_active(team, n, team.get(Shared::price, n)); });
    // The budgets' prices, from the last step, must add up to the users'. Some may all be zero.
    const auto unscaled = [&](int ap) INLINED {
      return table.get(Base::budget_price, ap) + table.get(Base::spread_price, ap) * Real(1e-9);
    };
    Value worth = Rule::zero();
    Rows::across(table.aps, [&](int ap) INLINED {
      worth = Math::fma(unscaled(ap), table.get(Base::budget, ap), worth);
    });
    const Real all_worth = team.sum(worth) + Rule::tiny;
    Rows::across(table.aps + 1, [&](int ap) INLINED {
      table.set(whole_price, ap,
                table.get(Base::spread_price, ap) + unscaled(ap) / all_worth * prices + Rule::tiny);
    });
    team.sync();
    table.each_row([&](const ServedUser& user) INLINED {
      if (!(team.element(lambda, user.index) > 0)) return;
      const Real most = ceiling_of(team, table, user);
      if (Rows::leads())
        team.element(ceiling, user.index) = most < Rule::largest ? most : Rule::largest;
    });
    team.sync();
  }

 private:
  static constexpr int sweeps = 2;

  POWERNET_INLINE Real ceiling_of(const Team& team, const Table& table,
                                  const ServedUser& user) const {
    const int length = user.entries;
    const Real own_price = team.element(Shared::price, user.index);
    if (!(own_price > Rule::tiny)) return Rule::largest;
    Real *weight = table.scratch(1), *left = table.scratch(2),
         *w = table.pairs(1) + user.first_pair;
    table.fill_row(length, weight, [&](int e) INLINED {
      return Math::splat(own_price) / Rows::gather(table.numbers(whole_price), user.aps + e);
    });
    // Call visit(member, the user's price over that member's). For those left out, w is zero.
    const auto each_other = [&](auto visit) INLINED {
      POWERNET_NO_UNROLL
      for (int member = 0; member < user.group_size; ++member) {
        const Real price = team.element(Shared::price, user.members[member]);
        if (member != user.rank && price > own_price * Real(1e-20))
          visit(member, own_price / price);
      }
    };
    // What is left of the user's gains may be far below them, so their rounding is added.
    const Real rounded_up = 1 + Real(2 * user.group_size + 16) * Rule::epsilon;
    const auto afresh = [&]() INLINED {
      const Real* own = table.heard(user, user.rank);
      table.fill_row(length, left, [&](int e) INLINED { return Rows::load(own + e) * rounded_up; });
      Real sum = 0;
      Rows::sync();
      each_other([&](int member, Real ratio) INLINED {
        table.add_scaled(length, table.heard(user, member), -w[member], left);
        sum += ratio * w[member] * w[member];
      });
      return sum + table.sum_row(length, [&](int e) INLINED {
        const Value useful = Math::max(Rows::load(left + e), Rule::zero());
        return useful * Rows::load(weight + e) * useful;
      });
    };
    const Real factor = team.element(Own::other_sinr_factor, user.index);
    each_other([&](int member, Real ratio) INLINED {
      if (Rows::leads()) w[member] = table.pairs(0)[user.pair_to(member)] * factor / ratio;
    });
    const Real first = afresh();
    // Newton's step in each w in turn.
    POWERNET_NO_UNROLL
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      each_other([&](int member, Real ratio) INLINED {
        const Real *gains = table.heard(user, member), before = w[member];
        Value curvature = Rule::zero();
        const Real slope = table.sum_row(length, [&](int e) INLINED {
          const Value rest = Rows::load(left + e), gain = Rows::load(gains + e);
          const Value weighted =
              Math::where_positive(rest, gain * Rows::load(weight + e), Rule::zero());
          curvature = Math::fma(weighted, gain, curvature);
          return weighted * rest;
        });
        const Real next = before + (slope - ratio * before) / (Rows::sum(curvature) + ratio);
        const Real after = next > 0 ? next : 0;
        table.add_scaled(length, gains, before - after, left);
        Rows::sync();
        if (Rows::leads()) w[member] = after;
      });
      Rows::sync();
    }
    const Real last = afresh();
    return last < first ? last : first;
  }
};

}  // namespace powernet::detail
