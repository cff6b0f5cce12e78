// The parts of every problem but the paper's. They are chosen at run time, and share one loop.
#pragma once

#include "link/any_link.hpp"
#include "method/mm.hpp"
#include "network/open_loop.hpp"
#include "objective/energy_efficiency.hpp"
#include "objective/max_product.hpp"
#include "objective/min_power.hpp"
#include "objective/sum_se.hpp"
#include "objective/sum_with_targets.hpp"

namespace powernet::detail {

template <class Team>
struct GeneralParts {
  using Setup = detail::Setup<Team, AnyLink, OneOf<Mm<Team>>>;
  using Objectives = OneOf<Targets<Setup, SumWithTargets, MinPower>, SumSe<Setup, PerWatt>,
                           Fairness<Setup, MaxProduct, MaxMin>>;

  static POWERNET_INLINE bool load_more(const typename Setup::Link& link, const Place<Team>& place,
                                        Findings* findings) {
    Checks<Team> checks(place, findings);
    link.load(place, checks);
    if (place.task.has_targets) load_targets(place, checks);
    return checks.all_passed();
  }

  static POWERNET_INLINE void fetch(const Place<Team>& place, Init init, int number) {
    init == Init::open_loop ? fetch_open_loop(place) : fetch_start(place, init, number);
  }
};

}  // namespace powernet::detail
