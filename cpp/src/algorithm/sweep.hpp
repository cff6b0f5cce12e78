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

  /// Work out every SINR and price at the current powers.
  POWERNET_PHASE void evaluate() {
    const Team team = team_;
    const Real array_gain = task_.array_gain;
    const bool wmmse = task_.settings.method == Method::wmmse;
    const bool weighted = task_.weighted, fair = task_.settings.objective != Objective::sum;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      Value received = team.own_snr(n) * team.get(Shared::data, n), coherent = Rule::zero();
      team.each_other_cell(Direction::incoming, n, [&](Value b, int other) POWERNET_LAMBDA {
        received = received + b * team.get(Shared::data, other);
        coherent = coherent + (b * b) * team.get(Shared::product, other);
      });
      team.set(Own::cell_term, n, received);
      team.set(Own::coherent, n, coherent);
    });
    constexpr Own received_data = Own::sinr;  // free until each user has read its own
    team.sum_cells(received_data);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value b = team.own_snr(n), product = team.get(Shared::product, n);
      const Value received = team.get(received_data, n) + Real(1);
      const Value disturbance =
          team.get(Own::coherent, n) * array_gain + team.get(Own::received_pilot, n) * received;
      const Value full_signal = b * b * array_gain;
      const Value inverse = Math::divide(Rule::one(), disturbance);
      const Value signal = full_signal * product;
      Value share = Math::divide(signal, signal + disturbance), slope = full_signal * inverse;
      if (weighted) {
        const Value weight = team.get(Own::weight, n);
        share = fair ? weight : share * weight;
        slope = slope * weight;
      }
      const Value price = share * inverse;
      team.set(Own::sinr, n, signal * inverse);
      team.set(Own::drive, n, wmmse ? slope : share);
      team.set(Shared::price, n, price);
      team.set(Shared::pilot_price, n, price * received);
    });
    team.sync();
  }

  /// The weighted sum SE at the powers last evaluated.
  POWERNET_PHASE Real sum_se() const {
    const Team team = team_;
    Value nats = Rule::zero();
    const bool weighted = task_.weighted;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value sinr = team.get(Own::sinr, n);
      nats = nats +
             (weighted ? Math::log1p(sinr) * team.get(Own::weight, n) : Math::folded_log1p(sinr));
    });
    return team.sum(nats) * task_.se_per_nat;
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

  static POWERNET_INLINE Value mm_step(const Team& team, int n, Own plain_array, Value cost,
                                       Real momentum) {
    const Value plain = Rule::mm_power(team.get(Own::drive, n), cost);
    const Value before = team.get(plain_array, n);
    team.set(plain_array, n, plain);
    return momentum > 0 ? Rule::with_momentum(plain, before, momentum) : plain;
  }

  POWERNET_PHASE void update_pilots(Real momentum) {
    const Team team = team_;
    const Real array_gain = task_.array_gain, pilot_length = task_.pilot_length;
    const bool wmmse = task_.settings.method == Method::wmmse;
    const bool held = task_.problem.pilot_mw.present;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value own = team.own_snr(n);
      Value coherent = wmmse ? (own * own) * team.get(Shared::price, n) : Rule::zero();
      Value spread = own * team.get(Shared::pilot_price, n);
      team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) POWERNET_LAMBDA {
        coherent = coherent + (b * b) * team.get(Shared::price, other);
        spread = spread + b * team.get(Shared::pilot_price, other);
      });
      coherent = coherent * array_gain;
      const Value q = team.get(Shared::pilot, n), p = team.get(Shared::data, n);
      team.set(Own::coherent, n, coherent);
      team.set(Own::saved_pilot, n, q);
      if (held) return;
      const Value cost = p * coherent + spread * pilot_length;
      team.set(Shared::pilot, n,
               wmmse ? Rule::wmmse_pilot(team.get(Own::drive, n), q, p, cost)
                     : mm_step(team, n, Own::plain_pilot, cost, momentum));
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
      Value spread = team.own_snr(n) * team.get(Shared::cell_total, n);
      team.each_other_cell(Direction::outgoing, n, [&](Value b, int other) POWERNET_LAMBDA {
        spread = spread + b * team.get(Shared::cell_total, other);
      });
      const Value q = team.get(Shared::pilot, n), old_p = team.get(Shared::data, n);
      const Value cost = q * team.get(Own::coherent, n) + spread;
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
