// The cell-free uplink with the best decoding weights, as a scheme for uplink.hpp, with maximum
// ratio or zero-forcing at each AP. docs/cell-free.md has the symbols.
//
// An evaluation finds the weights. With those held, a step is the paper's. The work is in whole
// passes, between the members that go a tile at a time.
#pragma once

#include "kernel/link/cell_free/decoding.hpp"
#include "kernel/link/nulling.hpp"
#include "kernel/link/signal.hpp"
#include "kernel/network/cluster_loading.hpp"

namespace powernet::detail {

template <class Team>
class DecodedScheme {
  POWERNET_TYPES_OF(Team);
  using Rows = typename Team::Rows;
  static constexpr Own amplitude = link_array<0>, product_cost = link_array<1>;  // c[k, k], Z
  static constexpr Own pilot_spread = link_array<2>, pilot_credit = more_link_array<0>;
  static constexpr Own data_spread = more_link_array<1>;
  static constexpr Shared strength = shared_link_array<0>;                      // tau q p
  static constexpr ApRow residual = link_ap_row<0>, ap_price = link_ap_row<1>;  // R, Y
  static constexpr Matrix weights = link_matrix<0>;                             // by user and entry
  // By group and AP. A is parted, and so is the sum of each member's pilot times its data.
  static constexpr Matrix largest_pilot = link_matrix<1>, lesser_pilots = link_matrix<2>;
  static constexpr Matrix largest_product = link_matrix<3>, lesser_products = link_matrix<4>;
  static constexpr Matrix scales = link_matrix<5>;       // sqrt(G / (A R))
  static constexpr Matrix group_price = link_matrix<6>;  // the sum of y a^2 / G

 public:
  static constexpr bool credits_pilots = true;
  /// The sum of a user's SNRs at its serving APs.
  static constexpr Own served_snr = more_link_array<2>;

  POWERNET_INLINE explicit DecodedScheme(const Task<Real>& task) : task_(task) {}

  POWERNET_PHASE void load(const Network<Team>& network, Checks<Team>&) const {
    const Team team = network.team;
    const Clusters<Team> clusters(team, task_);
    const auto clear = [&](auto... arrays) INLINED { (fill(team, arrays, 0), ...); };
    clear(amplitude, product_cost, pilot_spread, pilot_credit, data_spread, served_snr);
    hold_weights(team, false);
    group_by_pilot(network);
    clusters.each_row([&](const ServedUser& user) INLINED {
      Real* gains = clusters.row(Matrix::gains, user.index);
      const Real factor = team.element(Own::limit_mw, user.index) * task_.inverse_noise_mw;
      clusters.fill_row(clusters.aps, gains,
                        [&](int ap) INLINED { return Rows::load(gains + ap) * factor; });
      Rows::sync();
      const Real sum = clusters.sum_row(
          user.entries, [&](int e) INLINED { return Rows::gather(gains, user.aps + e); });
      if (Rows::leads()) team.element(served_snr, user.index) = sum;
    });
    pack_gains(team, task_);
    fill(team, Own::most_sinr_per_power,
         [&](int n) INLINED { return team.get(served_snr, n) * task_.antennas; });
  }

  /// For the evaluations that follow.
  POWERNET_PHASE void hold_weights(const Team team, bool held) const {
    if (team.is_leader()) Clusters<Team>(team, task_).total(Total::holds_weights) = held;
  }

  POWERNET_PHASE void before_pilots(const Team team) const {
    const Clusters<Team> clusters(team, task_);
    price_groups(team, clusters);
    price_aps(team, clusters);
    clusters.each_user([&](const ServedUser& user) INLINED {
      Real sum = 0;
      POWERNET_NO_UNROLL
      for (int member = 0; member < user.group_size; ++member) {
        const Real leaked = member == user.rank ? 0 : clusters.pairs(0)[user.pair_from(member)];
        sum += team.element(Shared::price, user.members[member]) * leaked * leaked;
      }
      team.element(product_cost, user.index) = sum * task_.pilot_length;
    });
    if (!task_.pilots_held)
      clusters.each_row([&](const ServedUser& user) INLINED { price_pilot(team, clusters, user); });
    team.sync();
  }

  struct CreditedCost {
    Value all, credit;
  };

  POWERNET_INLINE CreditedCost pilot_cost(const Team& team, int n, bool) const {
    return {
        Math::fma(team.get(Shared::data, n), team.get(product_cost, n), team.get(pilot_spread, n)),
        team.get(pilot_credit, n)};
  }

  POWERNET_INLINE void after_pilots(const Team&, int, bool, bool) const {}

  POWERNET_PHASE void finish_prices(const Team team) const {
    const Clusters<Team> clusters(team, task_);
    if (!task_.pilots_held) {
      receive(team, false);
      price_aps(team, clusters);
    }
    const Real* price = clusters.numbers(ap_price);
    clusters.each_row([&](const ServedUser& user) INLINED {
      const Real* gains = clusters.row(Matrix::gains, user.index);
      const Real sent = team.element(Shared::pilot, user.index) * task_.pilot_length;
      const auto not_nulled = [&](int ap) INLINED {
        const Value gain = Rows::load(gains + ap);
        const Parted<Math> pilots = parted(clusters, largest_pilot, lesser_pilots, user.group, ap);
        return gain * Math::divide(pilots.without(gain * sent), pilots.whole()) *
               Rows::load(price + ap);
      };
      const Real sum = nulls() ? clusters.sum_row(clusters.aps, not_nulled)
                               : clusters.dot(clusters.aps, gains, price);
      if (Rows::leads()) team.element(data_spread, user.index) = sum;
    });
    team.sync();
  }

  POWERNET_INLINE StepCost<Value> data_cost(const Team& team, int n) const {
    return {
        Math::fma(team.get(Shared::pilot, n), team.get(product_cost, n), team.get(data_spread, n)),
        Rule::zero()};
  }

  POWERNET_INLINE void note_powers(const Team& team, int n, Value q, Value p) const {
    team.set(strength, n, q * p * task_.pilot_length);
  }

  POWERNET_INLINE void after_data(const Team&, int) const {}

  POWERNET_PHASE void finish_evaluation(const Team team) const {
    const Clusters<Team> clusters(team, task_);
    receive(team, true);
    const auto strength_of = [&](int user) INLINED { return team.element(strength, user); };
    clusters.each_row([&](const ServedUser& user) INLINED {
      Real* amplitudes = clusters.pairs(0) + user.first_pair;
      Decoder<Team>(clusters, user)
          .decode(clusters.row(scales, user.group), strength_of, clusters.row(weights, user.index),
                  amplitudes);
      if (Rows::leads()) team.element(amplitude, user.index) = amplitudes[user.rank];
    });
    team.sync();
  }

  /// The weights are scaled to a disturbance of 1.
  POWERNET_INLINE Signal<Math> signal(const Team& team, int n) const {
    const Value own = team.get(amplitude, n), one = Rule::one();
    const Value of_pilot =
        if_active(team, n, own * task_.pilot_length * team.get(Shared::pilot, n));
    const Value of_data = if_active(team, n, own * team.get(Shared::data, n));
    return {of_pilot * of_data, own * task_.pilot_length * own, of_pilot, of_data, one, one, one};
  }

  POWERNET_INLINE void set_price(const Team& team, int n, const Signal<Math>&, Value price) const {
    team.set(Shared::price, n, price);
  }

  POWERNET_INLINE Value cost_of_product(const Team& team, int n) const {
    return team.get(product_cost, n);
  }

  /// An estimate, with what a user does to itself taken as at one AP.
  POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value pilot, Value data) const {
    const Value linear = signal(team, n).at_full_power * (team.get(Shared::pilot, n) + pilot) *
                         (team.get(Shared::data, n) + data);
    const Value more = Math::max(linear - team.get(Own::sinr, n), Rule::zero());
    return team.get(Own::sinr, n) + Math::divide(more, more / task_.antennas + Real(1));
  }

  POWERNET_INLINE Ceilings<Real> ceilings(Real largest_snr) const {
    const Real most = task_.antennas * Real(task_.cell_free.aps) * (largest_snr + 1);
    return {most, most};
  }

  /// As they weigh each AP's output with its estimate of the channel, and with 1 for the largest.
  POWERNET_PHASE void store_links(const Network<Team>& network) const {
    const Clusters<Team> clusters(network.team, task_);
    store_by_link(network, [&](const ServedUser& user) INLINED {
      const Real *own = clusters.heard(user, user.rank), *found = clusters.row(weights, user.index);
      Real* out = clusters.scratch(1);
      Value most = Math::splat(Rule::tiny);
      clusters.fill_row(user.entries, out, [&](int e) INLINED {
        const auto at_entry = [&](const Real* row)
                                  INLINED { return Rows::gather(row, user.aps + e); };
        const Value received = at_entry(clusters.row(largest_pilot, user.group)) +
                               at_entry(clusters.row(lesser_pilots, user.group));
        const Value signal = Rows::load(own + e) * at_entry(clusters.numbers(ApRow::array_gain));
        const Value weight =
            Rule::within(Rows::load(found + e) * received / (signal + Rule::tiny), Rule::largest);
        most = Math::max(Rule::absolute(weight), most);
        return weight;
      });
      const Real largest = Rows::max(most);
      clusters.fill_row(user.entries, out,
                        [&](int e) INLINED { return Rows::load(out + e) / largest; });
      return out;
    });
  }

 private:
  POWERNET_INLINE bool nulls() const { return task_.scheme != Scheme::mr; }

  static POWERNET_INLINE Parted<Math> parted(const Clusters<Team>& clusters, Matrix largest,
                                             Matrix rest, int group, int ap) {
    return {Rows::load(clusters.row(largest, group) + ap),
            Rows::load(clusters.row(rest, group) + ap)};
  }

  /// A for each group, and `with_data` also R and the scales.
  POWERNET_PHASE void receive(const Team team, bool with_data) const {
    const Clusters<Team> clusters(team, task_);
    const int groups = clusters.total(Total::groups);
    const Real pilot_length = task_.pilot_length;
    const bool with_nulls = nulls() && with_data;
    team.sync();
    Rows::across(clusters.aps + 1, [&](int ap) INLINED {
      const auto put = [&](Matrix matrix, int group, Value x)
                           INLINED { Rows::store(clusters.row(matrix, group) + ap, x); };
      Value heard = Rule::one();
      POWERNET_NO_UNROLL
      for (int group = 0; group < groups; ++group) {
        Parted<Math> pilots{Rule::zero(), Rule::one()}, products{Rule::zero(), Rule::zero()};
        Value data = Rule::zero(), crossed = data;  // each one's data times the others' pilots
        clusters.each_member(group, [&](int user) INLINED {
          const Value gain = Rows::load(clusters.row(Matrix::gains, user) + ap);
          const Value its_pilot = gain * (team.element(Shared::pilot, user) * pilot_length);
          const Value its_data = gain * team.element(Shared::data, user);
          if (with_nulls) {
            crossed = Math::fma(its_data, pilots.whole(), Math::fma(its_pilot, data, crossed));
            products.add(its_pilot * its_data);
          }
          pilots.add(its_pilot);
          data = data + its_data;
        });
        put(largest_pilot, group, pilots.largest), put(lesser_pilots, group, pilots.rest);
        if (with_nulls) {
          put(largest_product, group, products.largest), put(lesser_products, group, products.rest);
          data = Math::divide(crossed, pilots.whole());
        }
        heard = heard + data;
      }
      if (!with_data) return;
      Rows::store(clusters.numbers(residual) + ap, heard);
      const Value factor =
          Math::divide(Rows::load(clusters.numbers(ApRow::array_gain) + ap), heard);
      POWERNET_NO_UNROLL
      for (int group = 0; group < groups; ++group) {
        const Value pilots = parted(clusters, largest_pilot, lesser_pilots, group, ap).whole();
        put(scales, group, Math::sqrt(Math::divide(factor, pilots)));
      }
    });
    team.sync();
  }

  POWERNET_INLINE void price_groups(const Team& team, const Clusters<Team>& clusters) const {
    Rows::each_row(clusters.total(Total::groups), [&](int group) INLINED {
      Real* sums = clusters.row(group_price, group);
      clusters.clear(clusters.aps, sums);
      clusters.each_member(group, [&](int user) INLINED {
        const Real price = team.element(Shared::price, user), *found = clusters.row(weights, user);
        const int* aps = clusters.index_row(Matrix::serving, user);
        Rows::sync();
        Rows::each_lane(clusters.indices(UserRow::serving_aps)[user],
                        [&](int e) INLINED { sums[aps[e]] += price * found[e] * found[e]; });
      });
      Rows::sync();
      clusters.fill_row(clusters.aps, sums, [&](int ap) INLINED {
        return Math::divide(Rows::load(sums + ap),
                            Rows::load(clusters.numbers(ApRow::array_gain) + ap));
      });
    });
    team.sync();
  }

  POWERNET_PHASE void price_aps(const Team team, const Clusters<Team> clusters) const {
    const int groups = clusters.total(Total::groups);
    Rows::across(clusters.aps, [&](int ap) INLINED {
      Value sum = Rule::zero();
      POWERNET_NO_UNROLL
      for (int group = 0; group < groups; ++group)
        sum = Math::fma(Rows::load(clusters.row(group_price, group) + ap),
                        parted(clusters, largest_pilot, lesser_pilots, group, ap).whole(), sum);
      Rows::store(clusters.numbers(ap_price) + ap, sum);
    });
    team.sync();
  }

  /// A stronger pilot spoils the others' nulls, and gets the user's own data nulled better.
  POWERNET_INLINE void price_pilot(const Team& team, const Clusters<Team>& clusters,
                                   const ServedUser& user) const {
    const Real* gains = clusters.row(Matrix::gains, user.index);
    const Real sent = team.element(Shared::pilot, user.index) * task_.pilot_length;
    const Real data = team.element(Shared::data, user.index);
    const bool with_nulls = nulls();
    Value credits = Rule::zero();
    const Real spread = clusters.sum_row(clusters.aps, [&](int ap) INLINED {
      const Value gain = Rows::load(gains + ap);
      const Value of_estimates = Rows::load(clusters.row(group_price, user.group) + ap) *
                                 Rows::load(clusters.numbers(residual) + ap);
      if (!with_nulls) return gain * of_estimates;
      const Parted<Math> pilots = parted(clusters, largest_pilot, lesser_pilots, user.group, ap);
      const Value inverse = Math::divide(Rule::one(), pilots.whole());
      const Value its_pilot = gain * sent, its_data = gain * data;
      const Value leak = Rows::load(clusters.numbers(ap_price) + ap) * (gain * inverse);
      const Value of_others = parted(clusters, largest_product, lesser_products, user.group, ap)
                                  .without(its_pilot * its_data);
      credits = Math::fma(leak, its_data * (pilots.without(its_pilot) * inverse), credits);
      return Math::fma(leak, of_others * inverse, gain * of_estimates);
    });
    const Real credit = with_nulls ? Rows::sum(credits) : 0;
    if (!Rows::leads()) return;
    team.element(pilot_spread, user.index) = spread * task_.pilot_length;
    team.element(pilot_credit, user.index) = credit * task_.pilot_length;
  }

  const Task<Real>& task_;
};

}  // namespace powernet::detail
