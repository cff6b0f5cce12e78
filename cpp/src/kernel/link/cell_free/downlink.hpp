// The cell-free downlink as whole passes. link.hpp describes them. Its powers are in a LinkTable,
// and Shared::data has each user's sum of them.
#pragma once

#include "kernel/common/random.hpp"
#include "kernel/link/cell_free/downlink_bound.hpp"

namespace powernet::detail {

template <class Team>
class CellFreeDownlink : public DownlinkBound<Team> {
  POWERNET_TYPES_OF(Team);
  using Base = DownlinkBound<Team>;
  using Rows = typename Team::Rows;
  using Table = LinkTable<Team>;
  using Base::budget, Base::budget_price, Base::claim, Base::cost, Base::plain, Base::team_,
      Base::task_;
  static constexpr Matrix evaluated = LinkPowers::evaluated, proposed = LinkPowers::proposed;
  static constexpr Matrix wishes = Base::entry_claim;  // scratch, by entry

 public:
  POWERNET_INLINE CellFreeDownlink(const Team& team, const Task<Real>& task) : Base(team, task) {}

  POWERNET_PHASE void load(const Network<Team>& network, Checks<Team>& checks,
                           Loaded<Team>& loaded) const {
    Base::load(network, checks, loaded);
    if (task_.cell_free.start_mw) check_start(network, checks, loaded.largest_snr);
  }

  /// A warm start gives links without power their cold start.
  POWERNET_PHASE void propose_start(const Network<Team>& network, Init init, int number) const {
    const Table table(team_, task_);
    Rows::across(table.aps + 1, [&](int ap) INLINED { table.set(budget_price, ap, Rule::zero()); });
    if (init == Init::automatic || init == Init::warm) propose_cold_start();
    if (init == Init::automatic) return;
    const bool is_given = init == Init::given || init == Init::warm;
    const Real* start_mw = is_given ? task_.cell_free.start_mw + first_link_of(network) : nullptr;
    table.each_row([&](const ServedUser& user) INLINED {
      const bool sends = !task_.logarithmic || team_.element(Own::weight, user.index) > 0;
      Rows::each_lane(user.entries, [&](int e) INLINED {
        const int link = user.index * table.aps + user.aps[e];
        Real wish = is_given ? start_mw[link] / task_.bs_power_mw : 1;
        if (init == Init::random)
          wish = Random(task_.settings.seed, unsigned(number), unsigned(link)).fraction();
        table.row(wishes, user.index)[e] = sends ? wish : 0;
      });
    });
    if (!is_given) return divide_budgets();
    table.each_link([&](int link) INLINED {
      const Value given = table.from_entry(wishes, link);
      table.set(proposed, link,
                init == Init::warm ? Math::where_positive(given, given, table.get(proposed, link))
                                   : given);
    });
  }

  /// Each AP's budget goes by g, or for max-min by its root.
  POWERNET_PHASE void propose_cold_start() const {
    const Table table(team_, task_);
    const Own sends = task_.weighted && !task_.has_targets ? Own::weight : Own::limit_mw;
    const bool evenly = task_.settings.objective == Objective::max_min;
    team_.sync();
    table.each_row([&](const ServedUser& user) INLINED {
      const Real *own = table.heard(user, user.rank), counts = team_.element(sends, user.index) > 0;
      table.fill_row(user.entries, table.row(wishes, user.index), [&](int e) INLINED {
        return (evenly ? Math::sqrt(Rows::load(own + e)) : Rows::load(own + e)) * counts;
      });
    });
    divide_budgets();
  }

  /// A warm start for a sum. Users who are not served, and links that had no power, go to their
  /// cold start. The other links keep a little of it, since one that has decayed comes back slowly.
  POWERNET_PHASE void propose_revived() const {
    constexpr Real kept = Real(0.01);
    const Table table(team_, task_);
    propose_cold_start();
    table.each_link([&](int link) INLINED {
      const Value earlier = table.get(evaluated, link), cold = table.get(proposed, link);
      const Value stays = Math::min(table.get(Own::sinr, link) - task_.served_sinr, earlier);
      table.set(proposed, link, Math::max(earlier, Math::where_positive(stays, cold * kept, cold)));
    });
  }

  /// As Powers::propose_as_if_alone. Alone, a user is best served with powers that go by g squared.
  POWERNET_PHASE void propose_as_if_alone(bool at_least_proposed, Own data_mw) const {
    const Team team = team_;
    const Table table(team, task_);
    fill_and_sync(team, data_mw, 0);
    table.each_row([&](const ServedUser& user) INLINED {
      const Real* own = table.heard(user, user.rank);
      const Real squares = table.dot(user.entries, own, own) + Rule::tiny;
      const Real needed = team.element(Own::target_sinr, user.index) / squares;
      const Real sum = table.sum_row(user.entries, [&](int e) INLINED {
        const Value gain = Rows::load(own + e);
        Value power = Math::min(
            gain * gain / squares * (needed < Rule::largest ? needed : Rule::largest), Rule::one());
        if (at_least_proposed) power = Math::max(power, table.from_link(proposed, user, e));
        power = power * team.element(Own::has_target, user.index);
        Rows::store(table.row(wishes, user.index) + e, power);
        return power;
      });
      if (Rows::leads()) team.element(data_mw, user.index) = sum * task_.bs_power_mw;
    });
    table.each_link([&](int link)
                        INLINED { table.set(proposed, link, table.from_entry(wishes, link)); });
  }

  /// Until the fullest budget is just met.
  POWERNET_PHASE void propose_scaled_up() const {
    const Table table(team_, task_);
    Value fullest = Math::splat(Rule::tiny);
    Rows::across(table.aps, [&](int ap) INLINED {
      fullest = Math::max(this->sum_at(table, evaluated, ap) / table.get(budget, ap), fullest);
    });
    const Real most = team_.max(fullest), factor = most < 1 ? 1 / most : 1;
    table.each_link(
        [&](int link) INLINED { table.set(proposed, link, table.get(evaluated, link) * factor); });
  }

  POWERNET_PHASE void go_to_proposed() const {
    const Table table(team_, task_);
    table.each_link([&](int link) INLINED {
      table.set(evaluated, link, table.get(proposed, link));
      table.set(plain, link, table.get(proposed, link));
    });
  }

  POWERNET_PHASE void move(Real price_per_mw, bool pushed) const {
    const Table table(team_, task_);
    this->note_claims(Own::drive, price_per_mw);
    Rows::across(table.aps, [&](int ap) INLINED {
      const Value price = price_budget(table, ap);
      table.each_link_of(ap, [&](int link) INLINED {
        const Value next = Math::min(
            Math::divide(table.get(claim, link), table.get(cost, link) + price), Rule::one());
        table.set(proposed, link, table.get(evaluated, link));
        table.set(evaluated, link,
                  pushed ? Rule::with_momentum(next, table.get(plain, link), momentum) : next);
        table.set(plain, link, next);
      });
    });
  }

  /// How far the evaluated powers are from a stationary point: what the sum of lambda ln SINR, less
  /// the price of the power, could gain to first order if each link moved by a nat. It is no bound.
  POWERNET_PHASE Real unsettled(Own lambda, Real price_per_mw) const {
    const Table table(team_, task_);
    this->note_claims(lambda, price_per_mw);
    Value sum = Rule::zero();
    Rows::across(table.aps, [&](int ap) INLINED {
      const Value price = price_budget(table, ap);
      table.each_link_of(ap, [&](int link) INLINED {
        const Value paid = table.get(evaluated, link) * (table.get(cost, link) + price);
        sum = sum + Rule::absolute(table.get(claim, link) - paid);
      });
    });
    return team_.sum(sum);
  }

  POWERNET_INLINE Ceilings<Real> ceilings(Real largest_snr) const {
    const Real most = task_.antennas * Real(task_.cell_free.aps) * (largest_snr + 1);
    return {most, most};
  }

  POWERNET_PHASE void store_links(const Network<Team>& network) const {
    const Table table(team_, task_);
    store_by_link(network, [&](const ServedUser& user) INLINED {
      table.fill_row(user.entries, table.scratch(1), [&](int e) INLINED {
        return table.from_link(evaluated, user, e) * task_.bs_power_mw;
      });
      return table.scratch(1);
    });
  }

 private:
  static constexpr Real momentum = Real(0.75);  // in log power; tuned on the textbook's networks
  static constexpr int most_newton_steps = 30;
  /// Of a budget. One more step follows, and the next pricing goes on from there.
  static constexpr Real budget_tolerance = Real(0.02);

  /// The least price at which the AP's links keep its budget, by Newton's method on one over their
  /// total. That is concave, so from a price that is too low it rises to the root.
  static POWERNET_INLINE Value price_budget(const Table& table, int ap) {
    const Value per_budget = Rule::one() / table.get(budget, ap);
    Value least = Rule::zero();  // at which no link alone passes it
    table.each_link_of(ap, [&](int link) INLINED {
      least = Math::max(table.get(claim, link) * per_budget - table.get(cost, link), least);
    });
    Value price = Math::max(table.get(budget_price, ap), least);
    POWERNET_NO_UNROLL
    for (int step = 0; step < most_newton_steps; ++step) {
      Value total = Rule::zero(), slope = total;
      table.each_link_of(ap, [&](int link) INLINED {
        const Value inverse = Math::divide(Rule::one(), table.get(cost, link) + price);
        const Value power = table.get(claim, link) * inverse;
        total = total + power;
        slope = Math::fma(power, inverse, slope);
      });
      const Value excess = total * per_budget - Real(1);
      const Value error = Math::where_positive(price - least, Rule::absolute(excess), excess);
      const Value next = price + Math::divide(total, slope + Rule::tiny) * excess;
      price = Math::where_positive(total, Math::max(next, least), least);
      if (!Rows::some_positive(error - budget_tolerance)) break;
    }
    table.set(budget_price, ap, price);
    return price;
  }

  /// Propose all of each AP's budget, in the ratios of the wishes.
  POWERNET_PHASE void divide_budgets() const {
    const Table table(team_, task_);
    team_.sync();
    Rows::across(table.aps, [&](int ap) INLINED {
      table.each_link_of(
          ap, [&](int link) INLINED { table.set(proposed, link, table.from_entry(wishes, link)); });
      const Value factor = table.get(budget, ap) / (this->sum_at(table, proposed, ap) + Rule::tiny);
      table.each_link_of(ap, [&](int link) INLINED {
        table.set(proposed, link, table.get(proposed, link) * factor);
      });
    });
    team_.sync();
  }

  /// Only the powers of serving links count.
  POWERNET_INLINE void check_start(const Network<Team>& network, Checks<Team>& checks,
                                   Real largest_snr) const {
    const Table table(team_, task_);
    const Real* start_mw = task_.cell_free.start_mw + first_link_of(network);
    const bool is_bounded = !task_.evaluate_only && task_.settings.init == Init::given;
    const Real in_range = task_.largest_snr / (largest_snr + 1) + 1;
    table.each_row([&](const ServedUser& user) INLINED {
      Rows::each_lane(user.entries, [&](int e) INLINED {
        const int link = user.index * table.aps + user.aps[e];
        const Real most = is_bounded
                              ? table.numbers(budget)[user.aps[e]] * (1 + 4 * Real(FLT_EPSILON))
                              : in_range;
        if (!(start_mw[link] >= 0 && start_mw[link] / task_.bs_power_mw <= most))
          checks.report(Fault::start_data, link);
      });
    });
  }
};

}  // namespace powernet::detail
