// Starting powers.
#pragma once

#include "algorithm/network.hpp"
#include "algorithm/random.hpp"
#include "algorithm/rules.hpp"

namespace powernet::detail {

/// The level that the `mm` start aims at: the weakest active user's SNR, and at least 1.
template <class Team>
POWERNET_INLINE typename Team::Real start_level(const Team& team) {
  using Math = typename Team::Math;
  const auto none = Math::splat(Network<Team>::largest);
  auto weakest = none;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    weakest = Math::min(weakest, Math::where_positive(team.own_snr(n), team.own_snr(n), none));
  });
  const auto level = team.min(weakest);
  return level > 1 ? level : 1;
}

/// Put start number `start` in the saved powers. Number 0 is the one the settings ask for.
template <class Team, class Real>
POWERNET_PHASE void save_start(const Team& team, const Task<Real>& task,
                               const Network<Team>& network, int start) {
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  const Problem<Real>& problem = task.problem;
  const Init init = start == 0 ? task.settings.init : Init::random;
  const bool given = init == Init::given || init == Init::warm, held = problem.pilot_mw.present;

  if (given || held || init == Init::random) {
    network.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      Real pilot = 0, data = 0;
      if (given) {
        pilot = network.read(problem.start_pilot_mw, cell, user);
        data = network.read(problem.start_data_mw, cell, user);
      } else if (init == Init::random) {
        Random random(task.settings.seed, unsigned(start), unsigned(cell * max_users + user));
        pilot = random.fraction();
        data = random.fraction();
      }
      team.element(Own::saved_pilot, slot) =
          held ? network.read(problem.pilot_mw, cell, user) : pilot;
      team.element(Own::saved_data, slot) = data;
    });
    team.sync();
  }

  const bool needs_level = init == Init::automatic || init == Init::warm;
  const Real level = needs_level ? start_level(team) : 1;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const Value limit_mw = team.get(Own::limit_mw, n);
    const Value cold = needs_level ? Rule::mm_start(team.own_snr(n), level) : Rule::one();
    const auto settle = [&](Own array, bool fixed) POWERNET_LAMBDA {
      Value power = init == Init::random || given || fixed ? team.get(array, n) : cold;
      if (given || fixed) power = Math::min(power / (limit_mw + Rule::tiny), Rule::one());
      if (init == Init::warm && !fixed) power = Rule::revived(power, cold);
      team.set(array, n, Math::where_positive(limit_mw, power, Rule::zero()));
    };
    settle(Own::saved_pilot, held);
    settle(Own::saved_data, false);
  });
}

}  // namespace powernet::detail
