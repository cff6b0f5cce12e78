// One iteration on one network, in O(L^2 K), for either method and either back end.
//
// A Team is whatever works on one network: a CPU core's vector lanes, a warp or a thread block.
// It owns the workspace and knows how to walk it; see cpu/team.hpp for the operations.
#pragma once

#include "algorithm/arrays.hpp"
#include "algorithm/rules.hpp"
#include "algorithm/task.hpp"

namespace powernet::detail {

template <class Team>
class Sweep {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  POWERNET_INLINE Sweep(Team& team, const Task<Real>& task) : team_(team), task_(task) {}

  /// Go to the saved powers and forget any momentum.
  POWERNET_PHASE void restart() {
    const Team team = team_;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value q = team.get(Own::saved_pilot, n), p = team.get(Own::saved_data, n);
      team.set(Own::plain_pilot, n, q);
      team.set(Own::plain_data, n, p);
      team.set(Shared::pilot, n, q);
      team.set(Shared::data, n, p);
      team.set(Shared::product, n, q * p);
    });
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA { receive_pilots(team, n); });
  }

  /// Sum what each BS receives at the current powers. Then `link` holds, until the next step.
  POWERNET_PHASE void evaluate() {
    const Team team = team_;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      Value received = team.own_snr(n) * team.get(Shared::data, n), coherent = Rule::zero();
      team.each_other_cell(Direction::incoming, n, [&](Value b, int other) POWERNET_LAMBDA {
        received = received + b * team.get(Shared::data, other);
        coherent = coherent + (b * b) * team.get(Shared::product, other);
      });
      team.set(Own::cell_term, n, received);
      team.set(Own::coherent, n, coherent);
    });
    team.sum_cells(Own::received_data);
  }

  /// S is pilot_signal times data_signal. Apart, they keep a range that their product lacks.
  struct Link {
    Value pilot_signal, data_signal;
    Value received_pilot, received_data, disturbance;  // A, B and D
  };

  POWERNET_INLINE Link link(const Team& team, int n) const {
    const Value b = team.own_snr(n), pilots = team.get(Own::received_pilot, n);
    const Value data = team.get(Own::received_data, n) + Real(1);
    return {b * task_.pilot_length * team.get(Shared::pilot, n),
            b * task_.antennas * team.get(Shared::data, n), pilots, data,
            team.get(Own::coherent, n) * task_.array_gain + pilots * data};
  }

  /// A user's SINR if it alone raised its powers by this much.
  POWERNET_INLINE Value sinr_with_more(const Team& team, int n, Value pilot, Value data) const {
    const Link now = link(team, n);
    const Value more_pilot = team.own_snr(n) * task_.pilot_length * pilot,
                more_data = team.own_snr(n) * data;
    return Math::divide(
        (now.pilot_signal + more_pilot) * (now.data_signal + more_data * task_.antennas),
        now.disturbance + more_pilot * (now.received_data + more_data) +
            more_data * now.received_pilot);
  }

  /// SINRs with perfect estimates and no other cells. This uses up the evaluation.
  POWERNET_INLINE void bound_sinr_at_full_power(Own out) const {
    const Team team = team_;
    team.each_tile([&](int n) POWERNET_LAMBDA { team.set(Own::cell_term, n, team.own_snr(n)); });
    team.sum_cells(Own::received_data);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(out, n,
               Math::divide(team.own_snr(n) * task_.antennas,
                            team.get(Own::received_data, n) + Real(1)));
    });
  }

  /// The objective sets this for every user, and syncs, before a step. `price` is lambda / D.
  static POWERNET_INLINE void set_price(const Team& team, int n, const Link& link, Value price,
                                        Value drive) {
    team.set(Own::drive, n, drive);
    team.set(Shared::price, n, price);
    team.set(Shared::pilot_price, n, price * link.received_data);
  }

  /// The price of a unit of a user's q, of its p, and of the part of both that is for q p.
  struct Cost {
    Value pilot, data, coherent;
  };

  /// Call visit(n, cost) at the evaluated powers. A step's data cost is at the new pilots instead,
  /// so this takes a pass of its own.
  template <class Visit>
  POWERNET_INLINE void each_cost(const Team& team, Visit visit) const {
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::cell_term, n, team.get(Own::received_pilot, n) * team.get(Shared::price, n));
    });
    team.sum_cells(Shared::cell_total);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const PilotCost pilot = pilot_cost(team, n, false);
      visit(n, Cost{pilot.total, data_cost(team, n, pilot.coherent), pilot.coherent});
    });
    team.sync();
  }

  /// Save the evaluated powers, then update pilots and data.
  POWERNET_INLINE void advance(Real momentum) {
    update_pilots(momentum);
    update_data(momentum);
  }

 private:
  POWERNET_INLINE Value receive_pilots(const Team& team, int n) const {
    Value sum = team.own_snr(n) * team.get(Shared::pilot, n);
    team.each_other_cell(Direction::incoming, n, [&](Value b, int other) POWERNET_LAMBDA {
      sum = sum + b * team.get(Shared::pilot, other);
    });
    const Value received = sum * task_.pilot_length + Real(1);
    team.set(Own::received_pilot, n, received);
    return received;
  }

  struct PilotCost {
    Value coherent, total;  // Z, and the whole cost
  };

  POWERNET_INLINE PilotCost pilot_cost(const Team& team, int n, bool with_own) const {
    const Value own = team.own_snr(n);
    Value coherent = with_own ? (own * own) * team.get(Shared::price, n) : Rule::zero();
    Value spread = own * team.get(Shared::pilot_price, n);
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) POWERNET_LAMBDA {
      coherent = coherent + (b * b) * team.get(Shared::price, other);
      spread = spread + b * team.get(Shared::pilot_price, other);
    });
    coherent = coherent * task_.array_gain;
    return {coherent, team.get(Shared::data, n) * coherent + spread * task_.pilot_length};
  }

  static POWERNET_INLINE Value data_cost(const Team& team, int n, Value coherent) {
    Value spread = team.own_snr(n) * team.get(Shared::cell_total, n);
    team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) POWERNET_LAMBDA {
      spread = spread + b * team.get(Shared::cell_total, other);
    });
    return team.get(Shared::pilot, n) * coherent + spread;
  }

  static POWERNET_INLINE Value mm_step(const Team& team, int n, Own plain_array, Value cost,
                                       Real momentum) {
    const Value plain = Rule::mm_power(team.get(Own::drive, n), cost);
    const Value before = team.get(plain_array, n);
    team.set(plain_array, n, plain);
    return momentum > 0 ? Rule::with_momentum(plain, before, momentum) : plain;
  }

  POWERNET_PHASE void update_pilots(Real momentum) {
    const Team team = team_;
    const bool wmmse = task_.settings.method == Method::wmmse;
    const bool held = task_.problem.pilot_mw.present;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const PilotCost cost = pilot_cost(team, n, wmmse);
      const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n);
      team.set(Own::coherent, n, cost.coherent);
      team.set(Own::saved_pilot, n, q);
      if (held) return;
      team.set(Shared::pilot, n,
               wmmse ? Rule::wmmse_pilot(team.get(Own::drive, n), q, p, cost.total)
                     : mm_step(team, n, Own::plain_pilot, cost.total, momentum));
    });
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value received = held ? team.get(Own::received_pilot, n) : receive_pilots(team, n);
      team.set(Own::cell_term, n, received * team.get(Shared::price, n));
    });
    team.sum_cells(Shared::cell_total);
  }

  POWERNET_PHASE void update_data(Real momentum) {
    const Team team = team_;
    const bool wmmse = task_.settings.method == Method::wmmse;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value cost = data_cost(team, n, team.get(Own::coherent, n));
      const Value q = team.get(Shared::pilot, n), old_p = team.get(Shared::data, n);
      const Value p = wmmse ? Rule::wmmse_data(team.get(Own::drive, n),
                                               team.get(Own::saved_pilot, n), q, old_p, cost)
                            : mm_step(team, n, Own::plain_data, cost, momentum);
      team.set(Own::saved_data, n, old_p);
      team.set(Shared::data, n, p);
      team.set(Shared::product, n, q * p);
    });
    team.sync();
  }

  Team& team_;
  const Task<Real>& task_;
};

}  // namespace powernet::detail
