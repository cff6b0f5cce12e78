// The uplink with maximum-ratio combining, in O(L^2 K) an iteration. docs/model.md has the symbols.
//
// A link model gives the signal and the disturbance at the current powers, and what a unit of each
// power costs the others. Its public members are the interface that any other model must have.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"
#include "common/task.hpp"

namespace powernet::detail {

template <class TeamType>
class UplinkMr {
 public:
  using Team = TeamType;

 private:
  POWERNET_TYPES_OF(Team);
  static constexpr Shared product = shared_link_array<0>;      // q p
  static constexpr Shared pilot_price = shared_link_array<1>;  // y B
  static constexpr Shared cell_price = shared_link_array<2>;   // y A, summed over the user's cell
  static constexpr Own received_pilot = link_array<0>;         // A
  static constexpr Own data_from_users = link_array<1>;        // B, less the noise
  static constexpr Own contamination = link_array<2>;          // the coherent part of D, over M tau
  static constexpr Own product_cost = link_array<3>;           // Z

 public:
  POWERNET_INLINE UplinkMr(const Team& team, const Task<Real>& task) : team_(team), task_(task) {}

  // For a schedule, in the order of an iteration. It syncs between the passes.

  POWERNET_INLINE void note_powers(const Team& team, int n, Value q, Value p) const {
    team.set(product, n, q * p);
  }

  POWERNET_INLINE void after_restart(const Team& team) const {
    team.each_tile([&](int n) POWERNET_LAMBDA { receive_pilots(team, n); });
  }

  /// Sum what each BS receives at the current powers. Then `signal` holds, until the next step.
  POWERNET_PHASE void evaluate() const {
    const Team team = team_;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      Value received = team.own_snr(n) * team.get(Shared::data, n), coherent = Rule::zero();
      team.each_other_cell(Direction::incoming, n, [&](Value b, int other) POWERNET_LAMBDA {
        received = received + b * team.get(Shared::data, other);
        coherent = coherent + (b * b) * team.get(product, other);
      });
      team.set(Own::scratch, n, received);
      team.set(contamination, n, coherent);
    });
    team.sum_cells(data_from_users);
  }

  /// `with_own` counts the user's own signal as a disturbance.
  POWERNET_INLINE Value pilot_cost(const Team& team, int n, bool with_own) const {
    const Value own = team.own_snr(n);
    Value coherent = with_own ? (own * own) * team.get(Shared::price, n) : Rule::zero();
    Value spread = own * team.get(pilot_price, n);
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) POWERNET_LAMBDA {
      coherent = coherent + (b * b) * team.get(Shared::price, other);
      spread = spread + b * team.get(pilot_price, other);
    });
    coherent = coherent * task_.array_gain;
    team.set(product_cost, n, coherent);
    return team.get(Shared::data, n) * coherent + spread * task_.pilot_length;
  }

  POWERNET_INLINE void after_pilots(const Team& team, bool changed) const {
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value received = changed ? receive_pilots(team, n) : team.get(received_pilot, n);
      team.set(Own::scratch, n, received * team.get(Shared::price, n));
    });
    team.sum_cells(cell_price);
  }

  POWERNET_INLINE Value data_cost(const Team& team, int n) const {
    Value spread = team.own_snr(n) * team.get(cell_price, n);
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) POWERNET_LAMBDA {
      spread = spread + b * team.get(cell_price, other);
    });
    return team.get(Shared::pilot, n) * team.get(product_cost, n) + spread;
  }

  // For an objective, at the evaluated powers.

  struct Signal {
    Value of_pilot, of_data;  // S is their product. Apart, they keep a range that it lacks
    Value received_pilot, received_data, disturbance;  // A, B and D

    POWERNET_INLINE Value power() const { return of_pilot * of_data; }
    /// The SINR as two factors, since float32 cannot hold every SINR that an optimum may have.
    POWERNET_INLINE Value first_factor() const { return Math::divide(of_pilot, received_pilot); }
    POWERNET_INLINE Value second_factor() const {
      return Math::divide(of_data * received_pilot, disturbance);
    }
  };

  POWERNET_INLINE Signal signal(const Team& team, int n) const {
    const Value b = team.own_snr(n), pilots = team.get(received_pilot, n);
    const Value data = team.get(data_from_users, n) + Real(1);
    return {b * task_.pilot_length * team.get(Shared::pilot, n),
            b * task_.antennas * team.get(Shared::data, n), pilots, data,
            team.get(contamination, n) * task_.array_gain + pilots * data};
  }

  /// S / (q p).
  POWERNET_INLINE Value signal_at_full_power(const Team& team, int n) const {
    return team.own_snr(n) * team.own_snr(n) * task_.array_gain;
  }

  /// Set for every user, with a sync, before a step or `each_cost`. `price` is lambda / D.
  POWERNET_INLINE void set_price(const Team& team, int n, const Signal& now, Value price) const {
    team.set(Shared::price, n, price);
    team.set(pilot_price, n, price * now.received_data);
  }

  /// The price of a unit of a user's q, of its p, and of the part of both that is for q p.
  struct Cost {
    Value pilot, data, of_product;
  };

  /// Call visit(n, cost). A step's data cost is at the new pilots, so this is a pass of its own.
  template <class Visit>
  POWERNET_INLINE void each_cost(const Team& team, Visit visit) const {
    after_pilots(team, false);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value pilot = pilot_cost(team, n, false);
      visit(n, Cost{pilot, data_cost(team, n), team.get(product_cost, n)});
    });
    team.sync();
  }

  /// A user's SINR if it alone raised its powers by this much.
  POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value pilot, Value data) const {
    const Signal now = signal(team, n);
    const Value more_pilot = team.own_snr(n) * task_.pilot_length * pilot,
                more_data = team.own_snr(n) * data;
    return Math::divide((now.of_pilot + more_pilot) * (now.of_data + more_data * task_.antennas),
                        now.disturbance + more_pilot * (now.received_data + more_data) +
                            more_data * now.received_pilot);
  }

  // Bounds, for proofs and shortcuts.

  POWERNET_INLINE Real most_sinr() const { return task_.antennas; }
  /// An SINR is below this times the data power.
  POWERNET_INLINE Value most_sinr_per_power(const Team& team, int n) const {
    return team.own_snr(n) * task_.antennas;
  }
  /// For lambda summing to 1.
  POWERNET_INLINE Scalar most_data_cost(Scalar largest_snr) const {
    return largest_snr * (task_.antennas + 1);
  }
  /// For a pilot, both of the last two are this many times higher.
  POWERNET_INLINE Real pilot_leverage() const { return task_.pilot_length; }

  /// Call visit(n, bound) with the SINR at full power, perfect estimates and no other cells.
  template <class Visit>
  POWERNET_INLINE void each_full_power_bound(const Team& team, Visit visit) const {
    team.each_tile([&](int n) POWERNET_LAMBDA { team.set(Own::scratch, n, team.own_snr(n)); });
    team.sum_cells(Own::more_scratch);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value received = team.get(Own::more_scratch, n) + Real(1);
      visit(n, Math::divide(most_sinr_per_power(team, n), received));
    });
  }

  // Points to go on from. Both put theirs in the saved powers.

  /// Halfway, in dB, to being received at the weakest active user's SNR, or at 1 if that is more.
  POWERNET_PHASE void save_cold_start() const {
    const Team team = team_;
    const Value none = Math::splat(Rule::largest);
    Value weakest = none;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      weakest = Math::min(weakest, Math::where_positive(team.own_snr(n), team.own_snr(n), none));
    });
    const Value level = Math::max(Math::splat(team.min(weakest)), Rule::one());
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value halfway =
          Math::sqrt(Math::min(level / (team.own_snr(n) + Rule::tiny), Rule::one()));
      team.set(Shared::scratch, n, if_active(team, n, halfway));
      team.set(Own::saved_data, n, if_active(team, n, halfway));
    });
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::saved_pilot, n, scaled_up_pilots(team, Shared::scratch, n));
    });
    team.sync();
  }

  /// The current powers, scaled in ways that cannot lose. One factor above 1 on all the powers of a
  /// pilot raises its SINRs and touches no other. The same holds for all data powers together.
  POWERNET_PHASE void save_scaled_up() const {
    const Team team = team_;
    Value highest = Math::splat(Rule::tiny);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      highest = Math::max(highest, if_active(team, n, team.get(Shared::data, n)));
    });
    const Scalar most = team.max(highest);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value q =
          task_.pilots_held ? team.get(Shared::pilot, n) : scaled_up_pilots(team, Shared::pilot, n);
      team.set(Own::saved_pilot, n, if_active(team, n, q));
      team.set(Own::saved_data, n, if_active(team, n, team.get(Shared::data, n)) / most);
    });
    team.sync();
  }

 private:
  static POWERNET_INLINE Value if_active(const Team& team, int n, Value power) {
    return Math::where_positive(team.get(Own::limit_mw, n), power, Rule::zero());
  }

  /// Until the largest on each pilot is at its limit.
  static POWERNET_INLINE Value scaled_up_pilots(const Team& team, Shared pilots, int n) {
    const Value q = team.get(pilots, n);
    Value most = Math::max(q, Math::splat(Rule::tiny));
    team.each_other_cell(Direction::incoming, n, [&](Value, int other) POWERNET_LAMBDA {
      most = Math::max(most, team.get(pilots, other));
    });
    return q / most;
  }

  POWERNET_INLINE Value receive_pilots(const Team& team, int n) const {
    Value sum = team.own_snr(n) * team.get(Shared::pilot, n);
    team.each_other_cell(Direction::incoming, n, [&](Value b, int other) POWERNET_LAMBDA {
      sum = sum + b * team.get(Shared::pilot, other);
    });
    const Value received = sum * task_.pilot_length + Real(1);
    team.set(received_pilot, n, received);
    return received;
  }

  const Team& team_;
  const Task<Real>& task_;
};

}  // namespace powernet::detail
