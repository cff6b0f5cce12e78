// The uplink as whole passes, for any scheme with the members of UplinkZf. Each user has a pilot
// and a data power. link.hpp describes the passes.
#pragma once

#include "kernel/link/start.hpp"
#include "kernel/link/uplink_mr.hpp"
#include "kernel/method/mm.hpp"
#include "kernel/network/open_loop.hpp"

namespace powernet::detail {

template <class Team, template <class> class SchemeOf>
class Uplink : public SchemeOf<Team> {
  POWERNET_TYPES_OF(Team);
  using Scheme = SchemeOf<Team>;

 public:
  POWERNET_INLINE Uplink(const Team& team, const Task<Real>& task)
      : Scheme(task), team_(team), task_(task) {}

  static POWERNET_INLINE void load_users(const Network<Team>& network, Checks<Team>& checks) {
    detail::load_users(network, checks);
  }

  POWERNET_INLINE void load(const Network<Team>& network, Checks<Team>& checks,
                            Loaded<Team>&) const {
    fill(team_, Own::most_sinr_per_power,
         [&](int n) INLINED { return team_.own_snr(n) * task_.antennas; });
    Scheme::load(network, checks);
  }

  POWERNET_INLINE void begin() const {}

  /// Maximum ratio's start is fitted to it, and serves other schemes too.
  POWERNET_INLINE void propose_cold_start() const {
    if (!task_.starts_full) return propose_lifts();
    team_.each_tile([&](int n) INLINED {
      const Value power = UplinkMr<Team>::most_at_start(team_, n, task_.weighted);
      team_.set(Own::saved_pilot, n, power);
      team_.set(Own::saved_data, n, power);
    });
  }

  /// Beside powers that have been optimised, full power would silence a user's neighbours.
  POWERNET_INLINE void propose_lifts() const {
    UplinkMr<Team>::save_cold_start(team_, task_.weighted);
  }

  POWERNET_INLINE void propose_scaled_up() const {
    UplinkMr<Team>::save_scaled_up(team_, task_.pilots_held);
  }

  POWERNET_PHASE void go_to_proposed() const {
    const Team team = team_;
    const Scheme scheme(task_);
    go_to_saved(team, [&](int n, Value q, Value p) INLINED {
      Mm<Team>::restart(team, n, q, p);
      scheme.note_powers(team, n, q, p);
    });
    team.each_tile([&](int n) INLINED { scheme.after_pilots(team, n, true, false); });
  }

  POWERNET_PHASE void note_sinrs() const {
    const Team team = team_;
    const Scheme scheme(task_);
    team.each_tile([&](int n) INLINED { scheme.after_data(team, n); });
    scheme.finish_evaluation(team);
    team.each_tile([&](int n) INLINED {
      const Signal<Math> now = scheme.signal(team, n);
      note_sinr(team, n, Math::divide(now.of_pilot, now.received_pilot),
                Math::divide(now.of_data * now.received_pilot, now.disturbance));
    });
  }

  /// All pilot powers, and then all data powers at the new pilots.
  POWERNET_PHASE void move(Real price_per_mw, bool pushed) const {
    const Team team = team_;
    const Scheme scheme(task_);
    const Mm<Team> method({true, pushed, false});
    const bool held = task_.pilots_held;
    const Value price_of_pilot = Math::splat(price_per_mw * task_.pilot_fraction);
    const Value price_of_data = Math::splat(price_per_mw * (1 - task_.pilot_fraction));
    set_prices(Own::drive);
    team.each_tile([&](int n) INLINED {
      const auto cost = scheme.pilot_cost(team, n, false);
      const Value q = team.get(Shared::pilot, n);
      team.set(Own::saved_pilot, n, q);
      if (held) return;
      Value all = Math::fma(team.get(Own::limit_mw, n), price_of_pilot, cost.all);
      if constexpr (Scheme::credits_pilots) {  // a credit adds to the drive, as a lower cost would
        const Value drive = team.get(Own::drive, n) + Rule::tiny, credit = cost.credit * q;
        all = Math::where_positive(credit, all * Math::divide(drive, drive + credit), all);
      }
      team.set(Shared::pilot, n, method.pilot(team, n, StepCost<Value>{all, Rule::zero()}));
    });
    team.sync();
    team.each_tile([&](int n) INLINED { scheme.after_pilots(team, n, !held, true); });
    scheme.finish_prices(team);
    team.each_tile([&](int n) INLINED {
      const Value all =
          Math::fma(team.get(Own::limit_mw, n), price_of_data, scheme.data_cost(team, n).all);
      const Value p = method.data(team, n, StepCost<Value>{all, Rule::zero()});
      team.set(Own::saved_data, n, team.get(Shared::data, n));
      team.set(Shared::data, n, p);
      scheme.note_powers(team, n, team.get(Shared::pilot, n), p);
    });
    team.sync();
  }

  POWERNET_PHASE void note_costs(Own lambda) const {
    const Team team = team_;
    const Scheme scheme(task_);
    set_prices(lambda);
    team.each_tile([&](int n) INLINED {
      const auto cost = scheme.pilot_cost(team, n, false);
      if constexpr (Scheme::credits_pilots)
        team.set(Own::more_scratch, n, cost.all - cost.credit);
      else
        team.set(Own::more_scratch, n, cost.all);
      scheme.after_pilots(team, n, false, true);
    });
    scheme.finish_prices(team);
    fill_and_sync(team, Own::scratch, [&](int n) INLINED { return scheme.data_cost(team, n).all; });
  }

  POWERNET_INLINE Real unspent() const { return 0; }

 protected:
  POWERNET_PHASE void set_prices(Own lambda) const {
    const Team team = team_;
    const Scheme scheme(task_);
    team.each_tile([&](int n) INLINED {
      const Signal<Math> now = scheme.signal(team, n);
      scheme.set_price(team, n, now, Math::divide(team.get(lambda, n), now.disturbance));
    });
    team.sync();
    scheme.before_pilots(team);
  }

  const Team& team_;
  const Task<Real>& task_;
};

}  // namespace powernet::detail
