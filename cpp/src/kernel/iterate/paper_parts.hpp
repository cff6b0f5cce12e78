// The parts of the paper's problem, which is compiled apart. general_parts.hpp has the others.
#pragma once

#include "kernel/iterate/iterate.hpp"
#include "kernel/link/uplink_mr.hpp"
#include "kernel/network/loading.hpp"
#include "kernel/network/storing.hpp"

namespace powernet::detail {

template <class Team>
struct PaperParts {
  using Setup = detail::Setup<Team, UplinkMr>;

  static POWERNET_INLINE void load_users(const Network<Team>& network, Checks<Team>& checks) {
    detail::load_users(network, checks);
  }

  static POWERNET_INLINE auto load_gains(const Network<Team>& network) {
    return network.team.load_gains(network.gains, network.seating, network.task.inverse_noise_mw);
  }

  /// What the parts need beyond limits, weights and gains. False if any of it is bad.
  static POWERNET_INLINE bool load_more(const Network<Team>&, Findings*, Loaded<Team>&) {
    return true;
  }

  /// Results beyond those of every link, or NaN in their place unless the network is `good`.
  static POWERNET_INLINE void store_more(const Network<Team>&, bool /*good*/) {}

  /// One start of the `good` networks. `network()` gives this member's, afresh to save registers.
  /// `number` counts the caller's starts from 0, and is -1 for a search before them.
  template <class NetworkOf>
  static POWERNET_INLINE Outcome<Team> solve(NetworkOf network, const Loaded<Team>& loaded,
                                             typename Team::Mask good, Init init, int number,
                                             bool traced) {
    const UplinkMr<Team> link(network().task);
    return iterate(
        Setup{network().team, network().task, loaded, link}, good, int(init),
        [&](Init from) INLINED { fetch_start(network(), from, afresh(number)); }, traced,
        [&](const Outcome<Team>& now) INLINED {
          store_trace(network(), loaded, good, now.objective, now.iterations - 1, now.iterations);
        });
  }
};

}  // namespace powernet::detail
