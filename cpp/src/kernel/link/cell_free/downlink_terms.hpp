// The cell-free downlink's SINRs and costs, with a power for each serving link. docs/cell-free.md
// has the symbols. Matrix::gains holds g.
#pragma once

#include "kernel/link/cell_free/link_table.hpp"
#include "kernel/link/downlink.hpp"
#include "kernel/network/cluster_loading.hpp"

namespace powernet::detail {

template <class Team>
class DownlinkTerms {
  POWERNET_TYPES_OF(Team);

 protected:
  using Rows = typename Team::Rows;
  using Table = LinkTable<Team>;
  template <int index>
  static constexpr Matrix matrix = link_matrix<Table::first_free_matrix + index>;
  template <int index>
  static constexpr ApRow ap_row = link_ap_row<Table::first_free_row + index>;

  static constexpr Own signal = link_array<0>, disturbance = link_array<1>;  // s, D
  static constexpr Matrix spread_gains = matrix<0>;                          // v, by user and AP
  // By entry. Passes other than a step use the last two as scratch.
  static constexpr Matrix amplitudes = matrix<1>, entry_claim = matrix<2>, entry_cost = matrix<3>;
  static constexpr Matrix claim = matrix<4>, cost = matrix<5>;  // by link
  static constexpr Matrix plain = matrix<6>;                    // the last step before momentum
  static constexpr ApRow budget = ap_row<0>, spent = ap_row<1>;
  static constexpr ApRow spread_price = ap_row<2>, budget_price = ap_row<3>;  // T, mu

 public:
  POWERNET_INLINE DownlinkTerms(const Team& team, const Task<Real>& task)
      : team_(team), task_(task) {}

  /// A user's limit is the sum of its APs' budgets.
  POWERNET_PHASE void load_users(const Network<Team>& network, Checks<Team>& checks) const {
    const Team team = team_;
    const Table table(team, task_);
    const Real *budgets_mw = task_.cell_free.bs_power_mw, largest_mw = task_.bs_power_mw;
    Rows::each_index(table.layout.stride, [&](int ap) INLINED {
      const Real its_mw = budgets_mw && ap < table.aps ? budgets_mw[ap] : largest_mw;
      const bool valid = its_mw >= Real(1e-12) && its_mw <= largest_mw;
      if (!valid) checks.report(Fault::bs_power, ap);
      table.numbers(budget)[ap] = valid ? its_mw / largest_mw : 1;
    });
    survey_links(network, checks);
    network.each_user([&](int, int user, int slot) INLINED {
      Real budgets = 0;
      POWERNET_NO_UNROLL
      for (int e = 0; e < table.indices(UserRow::serving_aps)[user]; ++e)
        budgets += table.numbers(budget)[table.index_row(Matrix::serving, user)[e]];
      const Real limit_mw = Downlink<Team>(task_).limit_mw(network, checks, 0, user);
      team.element(Own::limit_mw, slot) = limit_mw * budgets;
      if (!task_.weighted) return;
      const Real weight = network.is_active(0, user)
                              ? checks.value(task_.problem.weights, 0, user, Fault::weight)
                              : 0;
      team.element(Own::weight, slot) = limit_mw > 0 ? weight : 0;
    });
    silence_unserved(network, checks);
  }

  POWERNET_PHASE void load(const Network<Team>& network, Checks<Team>& checks,
                           Loaded<Team>&) const {
    const Team team = team_;
    const Table table(team, task_);
    group_by_pilot(network);
    table.build();
    POWERNET_NO_UNROLL
    for (int array = int(LinkPowers::evaluated); array <= int(LinkPowers::summed); ++array)
      table.prepare(Matrix(array));
    POWERNET_NO_UNROLL
    for (int array = int(entry_claim); array <= int(plain); ++array) table.prepare(Matrix(array));
    fill(team, Shared::pilot, 1), fill(team, Shared::data, 0), fill(team, signal, 0);
    fill(team, disturbance, 1), fill_and_sync(team, Own::most_sinr_per_power, 0);
    table.each_user([&](const ServedUser& user) INLINED {
      const Real fraction = network.read(task_.problem.pilot_mw, 0, user.index) / task_.bs_power_mw;
      const Real strongest =
          network.gain(0, 0, user.index) * task_.bs_power_mw * task_.inverse_noise_mw;
      team.element(Own::scratch, user.index) = fraction * task_.pilot_length;
      if (!(fraction <= task_.largest_snr && strongest <= task_.largest_snr))
        checks.report(Fault::fixed_pilot, user.index);
    });
    team.sync();
    estimate_channels(team, table, Own::scratch);
    pack_gains(team, task_);
    table.each_row([&](const ServedUser& user) INLINED {
      const Real* own = table.heard(user, user.rank);
      const Real most = table.dot(user.entries, own, own) / task_.bs_power_mw;
      if (Rows::leads())
        team.element(Own::most_sinr_per_power, user.index) =
            most * team.element(Own::limit_mw, user.index);
    });
    team.sync();
  }

  /// A start or momentum may have passed a budget, so the powers are first scaled into them.
  POWERNET_PHASE void note_sinrs() const {
    const Team team = team_;
    const Table table(team, task_);
    constexpr Matrix roots = claim;
    Rows::across(table.aps, [&](int ap) INLINED {
      const Value sum = sum_at(table, LinkPowers::evaluated, ap), most = table.get(budget, ap);
      const Value factor = task_.evaluate_only ? Rule::one() : most / Math::max(sum, most);
      table.each_link_of(ap, [&](int link) INLINED {
        const Value power = table.get(LinkPowers::evaluated, link) * factor;
        table.set(LinkPowers::evaluated, link, power);
        table.set(roots, link, Math::sqrt(power));
      });
      table.set(spent, ap, sum * factor);
    });
    team.sync();
    Real* coherent = table.pairs(0);  // c[j, k], in the row of k
    table.each_row([&](const ServedUser& user) INLINED {
      Real* sent = table.row(amplitudes, user.index);
      const Real power = table.sum_row(user.entries, [&](int e) INLINED {
        const Value amplitude = table.from_link(roots, user, e);
        Rows::store(sent + e, amplitude);
        return amplitude * amplitude;
      });
      POWERNET_NO_UNROLL
      for (int member = 0; member < user.group_size; ++member) {
        const Real arriving = table.dot(user.entries, sent, table.heard(user, member));
        if (Rows::leads()) coherent[user.pair_to(member)] = arriving;
      }
      const Real spread =
          table.dot(table.aps, table.row(spread_gains, user.index), table.numbers(spent));
      if (!Rows::leads()) return;
      team.element(disturbance, user.index) = 1 + spread;
      team.element(Shared::data, user.index) =
          power * task_.bs_power_mw / team.element(Own::limit_mw, user.index);
    });
    team.sync();
    table.each_user([&](const ServedUser& user) INLINED {
      Real sum = team.element(disturbance, user.index);
      POWERNET_NO_UNROLL
      for (int member = 0; member < user.group_size; ++member) {
        const Real arriving = member == user.rank ? 0 : coherent[user.pair_from(member)];
        sum += arriving * arriving;
      }
      team.element(disturbance, user.index) = sum;
      team.element(signal, user.index) = coherent[user.pair_to(user.rank)];
    });
    team.sync();
    team.each_tile([&](int n) INLINED {
      note_sinr(team, n, team.get(signal, n),
                Math::divide(team.get(signal, n), team.get(disturbance, n)));
    });
  }

 protected:
  static POWERNET_INLINE Value sum_at(const Table& table, Matrix by_link, int ap) {
    Value sum = Rule::zero();
    table.each_link_of(ap, [&](int link) INLINED { sum = sum + table.get(by_link, link); });
    return sum;
  }

  /// y into Shared::price, and T.
  POWERNET_PHASE void price_spread(Own lambda) const {
    const Team team = team_;
    const Table table(team, task_);
    fill_and_sync(team, Shared::price, [&](int n) INLINED {
      return Math::divide(team.get(lambda, n), team.get(disturbance, n));
    });
    const int *order = table.indices(UserRow::order), users = table.total(Total::served_users);
    Rows::across(table.aps + 1, [&](int ap) INLINED {
      Value sum = Rule::zero();
      POWERNET_NO_UNROLL
      for (int place = 0; place < users; ++place)
        sum = Math::fma(Rows::load(table.row(spread_gains, order[place]) + ap),
                        Math::splat(team.element(Shared::price, order[place])), sum);
      table.set(spread_price, ap, sum);
    });
    team.sync();
  }

  /// Each link's claim on its user's lambda, which is its part of the signal, and what a unit of
  /// its power costs before any budget. The least claim lets a link that has decayed come back.
  POWERNET_PHASE void note_claims(Own lambda, Real price_per_mw) const {
    const Team team = team_;
    const Table table(team, task_);
    price_spread(lambda);
    const Real least_amplitude = std::sqrt(Rule::tiny);
    table.each_row([&](const ServedUser& user) INLINED {
      Real* costs = table.row(entry_cost, user.index);
      table.clear(user.entries, costs);
      POWERNET_NO_UNROLL
      for (int member = 0; member < user.group_size; ++member) {
        if (member == user.rank) continue;
        const Real price = team.element(Shared::price, user.members[member]);
        table.add_scaled(user.entries, table.heard(user, member),
                         price * table.pairs(0)[user.pair_to(member)], costs);
      }
      const Real whole = team.element(lambda, user.index);
      const Real inverse = 1 / (team.element(signal, user.index) + Rule::tiny);
      const Value least = Math::splat(task_.cell_free.least_claim / Real(user.entries));
      const Real *sent = table.row(amplitudes, user.index), *own = table.heard(user, user.rank);
      table.fill_row(user.entries, table.row(entry_claim, user.index), [&](int e) INLINED {
        const Value amplitude = Rows::load(sent + e);
        Rows::store(costs + e, Math::divide(Rows::load(costs + e), amplitude + least_amplitude));
        return Math::max(amplitude * Rows::load(own + e) * inverse, least) * whole;
      });
    });
    team.sync();
    const Real price = price_per_mw * task_.bs_power_mw + Rule::tiny;
    Rows::across(table.aps, [&](int ap) INLINED {
      const Value common = table.get(spread_price, ap) + price;
      table.each_link_of(ap, [&](int link) INLINED {
        table.set(claim, link, table.from_entry(entry_claim, link));
        table.set(cost, link, table.from_entry(entry_cost, link) + common);
      });
    });
  }

  const Team& team_;
  const Task<Real>& task_;

 private:
  /// From the caller's gains to g and v. `sent` is each user's pilot power times the length.
  POWERNET_INLINE void estimate_channels(const Team& team, const Table& table, Own sent) const {
    const Real snr_per_gain = task_.bs_power_mw * task_.inverse_noise_mw;
    const bool nulls = task_.scheme != Scheme::mr;
    Rows::across(table.aps + 1, [&](int ap) INLINED {
      const auto snr = [&](int user) INLINED {
        return Rows::load(table.row(Matrix::gains, user) + ap) * snr_per_gain;
      };
      POWERNET_NO_UNROLL
      for (int group = 0; group < table.total(Total::groups); ++group) {
        Parted<Math> pilots{Rule::zero(), Rule::one()};
        table.each_member(
            group, [&](int user) INLINED { pilots.add(snr(user) * team.element(sent, user)); });
        const Value inverse = Rule::one() / pilots.whole();
        table.each_member(group, [&](int user) INLINED {
          const Value level = snr(user), pilot = level * team.element(sent, user);
          Rows::store(table.row(spread_gains, user) + ap,
                      nulls ? level * (pilots.without(pilot) * inverse) : level);
          Rows::store(table.row(Matrix::gains, user) + ap,
                      Math::sqrt(table.get(ApRow::array_gain, ap) * level * (pilot * inverse)));
        });
      }
    });
  }
};

}  // namespace powernet::detail
