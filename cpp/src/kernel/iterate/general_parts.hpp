// The parts of every problem but the paper's, for teams of one network. paper_parts.hpp describes
// the members.
#pragma once

#include "kernel/network/targets.hpp"
#include "kernel/objective/capped_sum.hpp"
#include "kernel/objective/energy_efficiency.hpp"
#include "kernel/objective/max_product.hpp"
#include "kernel/objective/min_power.hpp"
#include "kernel/objective/proportional_fair.hpp"
#include "kernel/objective/sum_with_targets.hpp"

namespace powernet::detail {

/// The host has refused targets and weights for the objectives that do not take them.
template <class Team>
POWERNET_INLINE Outcome<Team> optimise(Run<Team>& run) {
  const int max_iter = run.task().settings.max_iter;
  switch (run.task().settings.objective) {
    case Objective::sum:
      if (run.task().has_targets) return Targets<Team, SumWithTargets<Team>>(run).solve();
      return run.task().has_caps ? CappedSum<Team>(run).solve() : Sum<Team>(run).solve();
    case Objective::max_product:
      run.propose_start(run.init);
      return raise_mean_level<MaxProduct<Team>>(FairSearch<Team>(run, Purpose::optimum, max_iter));
    case Objective::max_min:
      run.propose_start(run.init);
      return raise_least_level(run, Purpose::optimum, max_iter);
    case Objective::min_power:
      return Targets<Team, MinPower<Team>>(run).solve();
    case Objective::energy_efficiency:
      if (run.task().has_targets) return Targets<Team, SumWithTargets<Team, PerWatt>>(run).solve();
      return Sum<Team, PerWatt>(run).solve();
    case Objective::proportional_fair:
      run.propose_start(run.init);
      return raise_mean_level<ProportionalFair<Team>>(
          FairSearch<Team>(run, Purpose::optimum, max_iter));
  }
  __builtin_unreachable();  // the host has refused any other
}

template <class Team>
struct GeneralParts {
  static POWERNET_PHASE void load_users(const Network<Team>& network, Checks<Team>& checks) {
    with_model(network.team, network.task,
               [&](const auto& model) INLINED { model.load_users(network, checks); });
  }

  static POWERNET_INLINE auto load_gains(const Network<Team>& network) {
    if (network.task.model == Model::coupling) return network.team.load_coupling(network.gains);
    return network.team.load_gains(network.gains, network.seating, network.task.inverse_noise_mw);
  }

  static POWERNET_PHASE bool load_more(const Network<Team>& network, Findings* findings,
                                       Loaded<Team>& loaded) {
    Checks<Team> checks(network, findings);
    with_model(network.team, network.task,
               [&](const auto& model) INLINED { model.load(network, checks, loaded); });
    if (network.task.has_targets) load_targets(network, checks);
    if (network.task.has_caps) load_caps(network, checks);
    if (network.task.settings.init == Init::open_loop) check_open_loop(network, checks);
    return checks.all_passed();
  }

  static POWERNET_INLINE void store_more(const Network<Team>& network, bool good) {
    const Team& team = network.team;
    const Task<typename Team::Real>& task = network.task;
    if (!task.cell_free.by_link) return;
    if (!good)
      fill_by_link(network, typename Team::Real(NAN));
    else if (task.model == Model::cell_free_uplink)
      CellFreeUplink<Team>(team, task).store_links(network);
    else
      CellFreeDownlink<Team>(team, task).store_links(network);
  }

  template <class NetworkOf>
  static POWERNET_PHASE Outcome<Team> solve(NetworkOf network, const Loaded<Team>& loaded, bool,
                                            Init init, int number, bool traced) {
    Run<Team> run(network(), loaded, init, number, traced);
    Outcome<Team> outcome = optimise(run);
    run.trace(outcome.iterations, outcome.objective);
    // Targets that are proven out of reach are so from any start.
    outcome.makes_cold_start_needless =
        run.makes_cold_start_needless || (!outcome.meets_kept_targets && outcome.converged);
    return outcome;
  }
};

}  // namespace powernet::detail
