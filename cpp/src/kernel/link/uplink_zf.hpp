// The uplink with zero-forcing, in O(L^2 K) an iteration. With nothing nulled, it is maximum ratio
// for cells of unequal antennas. docs/model.md has the symbols, and uplink_mr.hpp the interface.
#pragma once

#include "kernel/link/nulling.hpp"
#include "kernel/link/uplink_mr.hpp"

namespace powernet::detail {

template <class Team>
class UplinkZf {
  POWERNET_TYPES_OF(Team);
  static constexpr Cell residual_from_users = cell_link_array<0>;  // R, less the noise
  static constexpr Cell cell_price = cell_link_array<1>;           // Y
  static constexpr Own received_pilot = link_array<0>;             // A
  static constexpr Own contamination = link_array<1>;              // the coherent part of D, over G
  static constexpr Own product_cost = link_array<2>;               // Z
  static constexpr Own nulled = more_link_array<0>, spare_antennas = more_link_array<1>;  // G
  static constexpr Own user_price = more_link_array<2>;                                   // y
  static constexpr Own lesser_products = more_link_array<3>;
  // Shared::price is G tau y.
  static constexpr Shared largest_pilot = shared_link_array<0>,
                          lesser_pilots = shared_link_array<1>;
  static constexpr Shared largest_product = shared_link_array<2>;
  // A pass's price of what arrives at a BS, and what it adds for each unit that the others send.
  static constexpr Shared base_price = shared_link_array<3>, leak_price = shared_link_array<4>;

 public:
  static constexpr bool credits_pilots = true;

  POWERNET_INLINE explicit UplinkZf(const Task<Real>& task)
      : antennas_(task.antennas), pilot_length_(task.pilot_length) {}

  POWERNET_INLINE void load(const Network<Team>& network, Checks<Team>& checks) const {
    note_nulls(network, checks, nulled, spare_antennas, cell_price);
  }

  POWERNET_PHASE void before_pilots(const Team team) const {
    team.each_tile([&](int n) INLINED { add_price(team, n); });
    team.sum_cells(cell_price);
    team.each_tile([&](int n) INLINED {
      const Value inverse = Math::divide(Rule::one(), team.get(received_pilot, n));
      const Value leak =
          team.get(nulled, n) * team.get(cell_price, n) * inverse * inverse * pilot_length_;
      const Value heard = team.get(user_price, n) * (team.get(residual_from_users, n) + Real(1));
      team.set(leak_price, n, leak);
      team.set(base_price, n, Math::fma(leak, team.get(lesser_products, n), heard * pilot_length_));
    });
    team.sync();
  }

  /// A stronger pilot gets the user's own data nulled better, which saves the others the credit.
  struct CreditedCost {
    Value all, credit;
  };

  POWERNET_INLINE CreditedCost pilot_cost(const Team& team, int n, bool) const {
    const Value q = team.get(Shared::pilot, n) * pilot_length_, p = team.get(Shared::data, n);
    Value coherent = Rule::zero(), spread = Rule::zero(), credit = Rule::zero();
    const auto arrive = [&](Value b, int bs) INLINED {
      const Value pilot = b * q, data = b * p, leak = team.get(leak_price, bs);
      const Value of_others = team.get(largest_product, bs) - pilot * data;
      spread = Math::fma(b, Math::fma(leak, of_others, team.get(base_price, bs)), spread);
      const Value others = team.get(lesser_pilots, bs) + (team.get(largest_pilot, bs) - pilot);
      credit = Math::fma(b * leak, data * others, credit);
    };
    arrive(team.own_snr(n), n);
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) INLINED {
      arrive(b, other);
      coherent = Math::fma(b * b, team.get(Shared::price, other), coherent);
    });
    team.set(product_cost, n, coherent);
    return {Math::fma(p, coherent, spread), credit};
  }

  POWERNET_INLINE void after_pilots(const Team& team, int n, bool changed, bool priced) const {
    if (changed) {
      const auto pilots = parted_pilots(team, n, [&](int sender) INLINED {
        return team.get(Shared::pilot, sender) * pilot_length_;
      });
      team.set(largest_pilot, n, pilots.largest);
      team.set(lesser_pilots, n, pilots.rest);
      team.set(received_pilot, n, pilots.largest + pilots.rest);
    }
    if (priced) add_price(team, n);
  }

  POWERNET_PHASE void finish_prices(const Team team) const {
    team.sum_cells(cell_price);
    team.each_tile([&](int n) INLINED {
      const Value price = team.get(cell_price, n), nulls = team.get(nulled, n);
      const Value leak = nulls * Math::divide(price, team.get(received_pilot, n));
      team.set(leak_price, n, leak);
      team.set(base_price, n,
               Math::where_positive(nulls, leak * team.get(lesser_pilots, n), price));
    });
    team.sync();
  }

  POWERNET_INLINE StepCost<Value> data_cost(const Team& team, int n) const {
    const Value q = team.get(Shared::pilot, n), sent = q * pilot_length_;
    Value cost = q * team.get(product_cost, n);
    const auto arrive = [&](Value b, int bs) INLINED {
      const Value of_others = team.get(largest_pilot, bs) - b * sent;
      cost = Math::fma(b, Math::fma(team.get(leak_price, bs), of_others, team.get(base_price, bs)),
                       cost);
    };
    arrive(team.own_snr(n), n);
    team.each_other_cell(Direction::outgoing, n, arrive);
    return {cost, Rule::zero()};
  }

  POWERNET_INLINE void note_powers(const Team&, int, Value, Value) const {}

  POWERNET_INLINE void after_data(const Team& team, int n) const {
    const auto pilot_of = [&](Value b, int sender) INLINED {
      return b * (team.get(Shared::pilot, sender) * pilot_length_);
    };
    const Value own_pilot = pilot_of(team.own_snr(n), n);
    Value pilots = own_pilot + Real(1), data = team.own_snr(n) * team.get(Shared::data, n);
    Value crossed = data;  // each user's data times the pilots of all others and the noise
    Value coherent = Rule::zero();
    Parted<Math> products{own_pilot * data, Rule::zero()};  // of each user's pilot and data
    team.each_other_cell(Direction::incoming, n, [&](Value b, int other) INLINED {
      const Value its_pilot = pilot_of(b, other), its_data = b * team.get(Shared::data, other);
      crossed = Math::fma(its_data, pilots, Math::fma(its_pilot, data, crossed));
      pilots = pilots + its_pilot;
      data = data + its_data;
      coherent = coherent + its_pilot * its_data;
      products.add(its_pilot * its_data);
    });
    team.add_to_cell(
        n, Math::where_positive(team.get(nulled, n), Math::divide(crossed, pilots), data));
    team.set(contamination, n, coherent);
    team.set(largest_product, n, products.largest);
    team.set(lesser_products, n, products.rest);
  }

  POWERNET_INLINE void finish_evaluation(const Team& team) const {
    team.sum_cells(residual_from_users);
  }

  POWERNET_INLINE Signal<Math> signal(const Team& team, int n) const {
    const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n);
    const Value b = team.own_snr(n), spare = team.get(spare_antennas, n);
    const Value pilots = team.get(received_pilot, n), most = b * spare * pilot_length_ * b;
    const Value residual = team.get(residual_from_users, n) + Real(1);
    const Value disturbance = Math::fma(team.get(contamination, n), spare, pilots * residual);
    return {most * q * p, most,       b * pilot_length_ * q, b * spare * p, pilots,
            residual,     disturbance};
  }

  POWERNET_INLINE void set_price(const Team& team, int n, const Signal<Math>&, Value price) const {
    team.set(user_price, n, price);
    team.set(Shared::price, n, price * team.get(spare_antennas, n) * pilot_length_);
  }

  POWERNET_INLINE Value cost_of_product(const Team& team, int n) const {
    return team.get(product_cost, n);
  }

  /// An estimate: it leaves out that the others on the pilot are then nulled less well.
  POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value pilot, Value data) const {
    const Signal<Math> now = signal(team, n);
    const Value more_pilot = team.own_snr(n) * pilot_length_ * pilot,
                more_data = team.own_snr(n) * data;
    return Math::divide(
        (now.of_pilot + more_pilot) *
            Math::fma(more_data, team.get(spare_antennas, n), now.of_data),
        now.disturbance + more_pilot * now.received_data + more_data * now.received_pilot);
  }

  /// Nulling only lowers the costs, so maximum ratio's ceiling on them holds.
  POWERNET_INLINE Ceilings<Scalar> ceilings(Scalar largest_snr) const {
    return {antennas_ * (largest_snr + 1), largest_snr * (antennas_ + 1)};
  }

 private:
  POWERNET_INLINE void add_price(const Team& team, int n) const {
    team.add_to_cell(n, team.get(received_pilot, n) * team.get(user_price, n));
  }

  Real antennas_, pilot_length_;
};

}  // namespace powernet::detail
