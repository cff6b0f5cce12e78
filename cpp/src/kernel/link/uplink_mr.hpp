// The uplink with maximum-ratio combining, in O(L^2 K) an iteration. docs/model.md has the symbols.
//
// An uplink scheme gives the signal and the disturbance at the current powers, and what a unit of
// each power costs the others, a tile at a time. uplink.hpp makes whole passes of that. The paper's
// problem calls this scheme directly, and needs a few more members.
#pragma once

#include "kernel/common/move.hpp"
#include "kernel/link/signal.hpp"

namespace powernet::detail {

template <class Team>
class UplinkMr {
  POWERNET_TYPES_OF(Team);
  static constexpr Shared product = shared_link_array<0>;      // q p
  static constexpr Shared pilot_price = shared_link_array<1>;  // y B tau
  static constexpr Cell data_from_users = cell_link_array<0>;  // B, less the noise
  static constexpr Cell cell_price = cell_link_array<1>;       // y A, summed over the cell
  static constexpr Own received_pilot = link_array<0>;         // A
  static constexpr Own contamination = link_array<1>;          // the coherent part of D, over M tau
  static constexpr Own product_cost = link_array<2>;           // Z

 public:
  static constexpr bool credits_pilots = false;

  POWERNET_INLINE explicit UplinkMr(const Task<Real>& task)
      : antennas_(task.antennas), pilot_length_(task.pilot_length), array_gain_(task.array_gain) {}

  /// Whatever else it needs of a network, once the gains have been loaded.
  template <class Network, class Checks>
  POWERNET_INLINE void load(const Network&, Checks&) const {}

  // For a schedule, in the order of an iteration. It syncs between them, and finishes a pass before
  // it begins the next.

  POWERNET_INLINE void before_pilots(const Team&) const {}

  /// `with_own` counts the user's own signal as a disturbance.
  POWERNET_INLINE StepCost<Value> pilot_cost(const Team& team, int n, bool with_own) const {
    const Value own = team.own_snr(n), own_spread = own * team.get(pilot_price, n);
    Value coherent = with_own ? (own * own) * team.get(Shared::price, n) : Rule::zero();
    Value spread = own_spread;
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) INLINED {
      coherent = add_squared(team, b, team.get(Shared::price, other), coherent);
      spread = Math::fma(b, team.get(pilot_price, other), spread);
    });
    coherent = coherent * array_gain_;
    team.set(product_cost, n, coherent);
    return {Math::fma(team.get(Shared::data, n), coherent, spread), own_spread};
  }

  POWERNET_INLINE void after_pilots(const Team& team, int n, bool changed, bool priced) const {
    const Value received = changed ? receive_pilots(team, n) : team.get(received_pilot, n);
    if (priced) team.add_to_cell(n, received * team.get(Shared::price, n));
  }

  POWERNET_INLINE void finish_prices(const Team& team) const { team.sum_cells(cell_price); }

  POWERNET_INLINE StepCost<Value> data_cost(const Team& team, int n) const {
    const Value own = team.own_snr(n);
    Value spread = own * team.get(cell_price, n);
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) INLINED {
      spread = Math::fma(b, team.get(cell_price, other), spread);
    });
    return {Math::fma(team.get(Shared::pilot, n), team.get(product_cost, n), spread),
            own * (team.get(received_pilot, n) * team.get(Shared::price, n))};
  }

  POWERNET_INLINE void note_powers(const Team& team, int n, Value q, Value p) const {
    team.set(product, n, q * p);
  }

  POWERNET_INLINE void after_data(const Team& team, int n) const {
    receive_data(team, n, product,
                 [&](int sender) INLINED { return team.get(Shared::data, sender); });
  }

  /// Then `signal` holds, until the next step.
  POWERNET_INLINE void finish_evaluation(const Team& team) const {
    team.sum_cells(data_from_users);
  }

  // For an objective, at the evaluated powers.

  POWERNET_INLINE Signal<Math> signal(const Team& team, int n) const {
    return signal_at(team, n, team.get(Shared::pilot, n), team.get(Shared::data, n));
  }

  /// Set for every user, with a sync, before a step or `each_cost`. `price` is lambda / D.
  POWERNET_INLINE void set_price(const Team& team, int n, const Signal<Math>& now,
                                 Value price) const {
    team.set(Shared::price, n, price);
    team.set(pilot_price, n, price * (now.received_data * pilot_length_));
  }

  /// After a pilot's cost.
  POWERNET_INLINE Value cost_of_product(const Team& team, int n) const {
    return team.get(product_cost, n);
  }

  /// Call visit(n, cost). A step's data cost is at the new pilots, so this is a pass of its own.
  template <class Visit>
  POWERNET_INLINE void each_cost(const Team& team, Visit visit) const {
    team.each_tile([&](int n) INLINED { after_pilots(team, n, false, true); });
    finish_prices(team);
    team.each_tile([&](int n) INLINED {
      const Value pilot = pilot_cost(team, n, false).all;
      visit(n, Cost<Value>{pilot, data_cost(team, n).all, cost_of_product(team, n)});
    });
    team.sync();
  }

  /// A user's SINR if it alone raised its powers by this much.
  POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value pilot, Value data) const {
    const Signal<Math> now = signal(team, n);
    const Value more_pilot = team.own_snr(n) * pilot_length_ * pilot,
                more_data = team.own_snr(n) * data;
    return Math::divide((now.of_pilot + more_pilot) * (now.of_data + more_data * antennas_),
                        now.disturbance + more_pilot * (now.received_data + more_data) +
                            more_data * now.received_pilot);
  }

  /// These two, with finish_evaluation between them, put in Own::scratch the SINRs with all powers
  /// at their limits, but for held pilots. After them, `signal` no longer holds.
  POWERNET_INLINE void receive_full_power(const Team& team, bool pilots_held) const {
    // The pilot powers also stand for q p.
    fill_and_sync(team, Shared::scratch, [&](int n) INLINED {
      return pilots_held ? team.get(Shared::pilot, n) : Rule::one();
    });
    team.each_tile([&](int n) INLINED {
      const Value sum =
          receive_data(team, n, Shared::scratch, [](int) INLINED { return Rule::one(); });
      if (!pilots_held) note_pilot_sum(team, n, sum);
    });
  }

  POWERNET_INLINE void note_full_power_sinrs(const Team& team) const {
    team.each_tile([&](int n) INLINED {
      const Signal<Math> full = signal_at(team, n, team.get(Shared::scratch, n), Rule::one());
      team.set(Own::scratch, n, Math::divide(full.power, full.disturbance));
    });
  }

  POWERNET_INLINE Ceilings<Scalar> ceilings(Scalar largest_snr) const {
    return {antennas_, largest_snr * (antennas_ + 1)};
  }

  // Points to go on from. All put theirs in the saved powers.

  /// Less power for users who are received strongly, and far less pilot power for those who leak
  /// to others on their pilot. The constants are from scripts/fit_start.py.
  static POWERNET_PHASE void save_cold_start(const Team team, bool weighted) {
    team.each_block([&](const auto& block) INLINED {
      UplinkMr<std::decay_t<decltype(block)>>::draft_cold_start(block, weighted);
    });
    save_with_data_scaled_up(team);
  }

  static POWERNET_INLINE Value most_at_start(const Team& team, int n, bool weighted) {
    return weighted ? Math::sqrt(team.get(Own::weight, n)) : if_active(team, n, Rule::one());
  }

  /// The current powers, scaled in ways that cannot lose. One factor above 1 on all the powers of a
  /// pilot raises its SINRs and touches no other. The same holds for all data powers together.
  static POWERNET_PHASE void save_scaled_up(const Team team, bool pilots_held) {
    team.each_tile([&](int n) INLINED {
      const Value q =
          pilots_held ? team.get(Shared::pilot, n) : scaled_up_pilots(team, Shared::pilot, n);
      team.set(Own::scratch, n, if_active(team, n, q));
      team.set(Own::more_scratch, n, if_active(team, n, team.get(Shared::data, n)));
    });
    save_with_data_scaled_up(team);
  }

  /// From the two scratch arrays.
  static POWERNET_INLINE void save_with_data_scaled_up(const Team& team) {
    const Scalar most = max_over(team, Own::more_scratch, Rule::tiny);
    team.each_tile([&](int n) INLINED {
      team.set(Own::saved_pilot, n, team.get(Own::scratch, n));
      team.set(Own::saved_data, n, team.get(Own::more_scratch, n) / most);
    });
    team.sync();
  }

 private:
  template <class>
  friend class UplinkMr;

  /// Into the two scratch arrays.
  static POWERNET_INLINE void draft_cold_start(const Team& team, bool weighted) {
    const auto counts = [&](int n) INLINED { return most_at_start(team, n, weighted); };
    fill_and_sync(team, Shared::scratch, counts);
    team.each_tile([&](int n) INLINED {
      Value leakage = Rule::zero();
      team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) INLINED {
        leakage = Math::fma(b, team.get(Shared::scratch, other), leakage);
      });
      const Value most = counts(n);  // in a Shared array, padding need not read as zero
      const auto power = [&](Real by_own, Real by_leakage) INLINED {
        const Value own = Math::fma(team.own_snr(n), Math::splat(by_own), Rule::one());
        return Math::divide(most, Math::fma(leakage, Math::splat(by_leakage), own));
      };
      team.set(Own::scratch, n, power(Real(0.016), Real(2.2)));
      team.set(Own::more_scratch, n, power(Real(0.46), Real(1.7)));
    });
    team.sync();
    fill_and_sync(team, Shared::scratch, Own::scratch);
    fill(team, Own::scratch,
         [&](int n) INLINED { return scaled_up_pilots(team, Shared::scratch, n); });
  }

  /// Until the largest on each pilot is at its limit.
  static POWERNET_INLINE Value scaled_up_pilots(const Team& team, Shared pilots, int n) {
    const Value q = team.get(pilots, n);
    Value most = Math::max(q, Math::splat(Rule::tiny));
    team.each_other_cell(Direction::incoming, n, [&](Value, int other) INLINED {
      most = Math::max(most, team.get(pilots, other));
    });
    return q / most;
  }

  POWERNET_INLINE Value receive_pilots(const Team& team, int n) const {
    Value sum = team.own_snr(n) * team.get(Shared::pilot, n);
    team.each_other_cell(Direction::incoming, n, [&](Value b, int other) INLINED {
      sum = Math::fma(b, team.get(Shared::pilot, other), sum);
    });
    return note_pilot_sum(team, n, sum);
  }

  POWERNET_INLINE Value note_pilot_sum(const Team& team, int n, Value sum) const {
    const Value received = Math::fma(sum, Math::splat(pilot_length_), Rule::one());
    team.set(received_pilot, n, received);
    return received;
  }

  /// Gives what the BS receives from this pilot's users.
  template <class Power>
  POWERNET_INLINE Value receive_data(const Team& team, int n, Shared products,
                                     Power data_of) const {
    Value received = team.own_snr(n) * data_of(n), coherent = Rule::zero();
    team.each_other_cell(Direction::incoming, n, [&](Value b, int other) INLINED {
      received = Math::fma(b, data_of(other), received);
      coherent = add_squared(team, b, team.get(products, other), coherent);
    });
    team.add_to_cell(n, received);
    team.set(contamination, n, coherent);
    return received;
  }

  POWERNET_INLINE Signal<Math> signal_at(const Team& team, int n, Value q, Value p) const {
    const Value b = team.own_snr(n), pilots = team.get(received_pilot, n);
    const Value data = team.get(data_from_users, n) + Real(1);
    const Value most = b * array_gain_ * b;
    const Value coherent = team.get(contamination, n);
    const Value disturbance = Math::fma(coherent, Math::splat(array_gain_), pilots * data);
    return {most * q * p, most,       b * pilot_length_ * q, b * antennas_ * p, pilots,
            data,         disturbance};
  }

  Real antennas_, pilot_length_, array_gain_;
};

}  // namespace powernet::detail
