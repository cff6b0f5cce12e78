// The parts of the paper's problem, which is compiled apart. general_parts.hpp has the others.
#pragma once

#include "common/one_of.hpp"
#include "link/uplink_mr.hpp"
#include "method/mm.hpp"
#include "method/wmmse.hpp"
#include "network/loading.hpp"
#include "objective/sum_se.hpp"

namespace powernet::detail {

template <class Team>
struct PaperParts {
  using Setup = detail::Setup<Team, UplinkMr, OneOf<Mm<Team>, Wmmse<Team>>>;
  using Objectives = OneOf<SumSe<Setup>>;

  static POWERNET_INLINE void load_users(const Place<Team>& place, Checks<Team>& checks) {
    detail::load_users(place, checks);
  }

  static POWERNET_INLINE auto load_gains(const Place<Team>& place) {
    return place.team.load_gains(place.gains, place.seating, place.task.inverse_noise_mw);
  }

  /// What the parts need beyond limits, weights and gains. False if any of it is bad.
  static POWERNET_INLINE bool load_more(const typename Setup::Link&, const Place<Team>&, Findings*,
                                        Loaded<Team>&) {
    return true;
  }

  /// `number` counts the caller's starts from 0. A search has -1, and says whether start 0 is then
  /// needless.
  static POWERNET_INLINE bool fetch(const typename Setup::Link&, const Place<Team>& place,
                                    Init init, int number) {
    fetch_start(place, init, number);
    return false;
  }
};

}  // namespace powernet::detail
