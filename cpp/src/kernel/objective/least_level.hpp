// Max-min, by the iteration that suits the link.
#pragma once

#include "kernel/objective/max_min_by_duality.hpp"
#include "kernel/objective/perron.hpp"

namespace powernet::detail {

/// From the proposed powers.
template <class Team>
POWERNET_INLINE Outcome<Team> raise_least_level(const Run<Team>& run, Purpose purpose,
                                                int most_iterations) {
  return out_of_line([run, purpose, most_iterations]() INLINED {
    const auto& task = run.task();
    const FairSearch<Team> search(run, purpose, most_iterations);
    if (run.link.has_link_powers()) return raise_mean_level<MaxMinByDuality<Team>>(search);
    // With decoding weights and free pilots the optimum is local. So it goes on from the global one
    // for the start's pilots.
    const bool balances_first =
        run.link.has_weights() && (run.init == Init::automatic || run.init == Init::full);
    if (purpose != Purpose::multipliers && (task.pilots_held || balances_first)) {
      const Outcome<Team> balanced = balance_levels(search);
      if (task.pilots_held) return balanced;
      run.link.propose_best();
    }
    return raise_mean_level<MaxMin<Team>>(search);
  });
}

}  // namespace powernet::detail
