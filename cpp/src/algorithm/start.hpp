// Starting powers.
#pragma once

#include "algorithm/network.hpp"
#include "algorithm/random.hpp"
#include "algorithm/revival.hpp"
#include "algorithm/rules.hpp"
#include "algorithm/scaling.hpp"

namespace powernet::detail {

/// Each way to start puts its point in the saved powers.
template <class Team>
class Start {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  POWERNET_INLINE Start(const Team& team, const Task<Real>& task, const Network<Team>& network,
                        const Sweep<Team>& sweep)
      : team_(team), task_(task), network_(network), sweep_(sweep) {}

  /// `number` tells random starts apart. For the sum SE, a warm start must follow the evaluation
  /// of the given powers.
  POWERNET_INLINE void save(Init init, int number) const {
    const bool held = task_.problem.pilot_mw.present;
    const bool cold = init == Init::automatic || init == Init::warm;
    if (cold) save_cold();
    if (init == Init::warm && task_.settings.objective == Objective::sum) {
      if (!task_.weighted || !neglects_a_heavy_user(team_, task_, network_))
        return keep_cold_where_it_pays(team_, task_, sweep_);
      init = Init::automatic;
    }
    if (held || (init != Init::automatic && init != Init::full)) fetch(init, number);
    if (held || init != Init::automatic || task_.weighted) settle(init);
  }

 private:
  POWERNET_PHASE void save_cold() const {
    const Team team = team_;
    // It aims at the weakest active user's SNR, and at least at 1.
    const Value none = Math::splat(Rule::largest);
    Value weakest = none;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      weakest = Math::min(weakest, Math::where_positive(team.own_snr(n), team.own_snr(n), none));
    });
    const Real lowest = team.min(weakest), level = lowest > 1 ? lowest : 1;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value power = Math::where_positive(
          team.get(Own::limit_mw, n), Rule::mm_start(team.own_snr(n), level), Rule::zero());
      team.set(Shared::product, n, power);  // a restart renews it
      team.set(Own::saved_data, n, power);
    });
    team.sync();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(Own::saved_pilot, n, scaled_up_pilots(team, Shared::product, n));
    });
    team.sync();
  }

  /// Bring the powers that come one user at a time to the plain arrays, which a restart renews.
  POWERNET_PHASE void fetch(Init init, int number) const {
    const Team team = team_;
    const Problem<Real>& problem = task_.problem;
    network_.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      Real pilot = network_.read(problem.start_pilot_mw, cell, user);
      Real data = network_.read(problem.start_data_mw, cell, user);
      if (init == Init::random) {
        Random random(task_.settings.seed, unsigned(number), unsigned(cell * max_users + user));
        pilot = random.fraction();
        data = random.fraction();
      }
      if (problem.pilot_mw.present) pilot = network_.read(problem.pilot_mw, cell, user);
      team.element(Own::plain_pilot, slot) = pilot;
      team.element(Own::plain_data, slot) = data;
    });
    team.sync();
  }

  POWERNET_PHASE void settle(Init init) const {
    const Team team = team_;
    const bool held = task_.problem.pilot_mw.present,
               sum = task_.settings.objective == Objective::sum;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value limit_mw = team.get(Own::limit_mw, n);
      const auto settled = [&](Own fetched, Own saved, Init how) POWERNET_LAMBDA {
        if (how == Init::full) return Rule::one();
        if (how == Init::automatic) return team.get(saved, n);
        if (how == Init::random) return team.get(fetched, n);
        const Value given = Math::min(team.get(fetched, n) / (limit_mw + Rule::tiny), Rule::one());
        if (how == Init::given) return given;
        return Math::where_positive(given, given,
                                    team.get(saved, n));  // warm, for a fair objective
      };
      const Value q = settled(Own::plain_pilot, Own::saved_pilot, held ? Init::given : init);
      const Value p = settled(Own::plain_data, Own::saved_data, init);
      // A step silences users without weight. The fair objectives' proof needs that at the start
      // too.
      const Value counts = sum ? limit_mw : team.get(Own::weight, n);
      team.set(Own::saved_pilot, n,
               Math::where_positive(held ? limit_mw : counts, q, Rule::zero()));
      team.set(Own::saved_data, n, Math::where_positive(counts, p, Rule::zero()));
    });
  }

  const Team& team_;
  const Task<Real>& task_;
  const Network<Team>& network_;
  const Sweep<Team>& sweep_;
};

}  // namespace powernet::detail
