// The parts of every problem but the paper's. They are chosen at run time, and share one loop.
// parts.hpp describes the members.
#pragma once

#include "link/any_link.hpp"
#include "method/mm.hpp"
#include "method/wmmse.hpp"
#include "network/loading_linear.hpp"
#include "network/on_off.hpp"
#include "network/open_loop.hpp"
#include "objective/energy_efficiency.hpp"
#include "objective/max_product.hpp"
#include "objective/min_power.hpp"
#include "objective/sum_se.hpp"
#include "objective/sum_with_targets.hpp"
#include "parts.hpp"

namespace powernet::detail {

template <class Team>
struct GeneralParts {
  using Setup = detail::Setup<Team, AnyLink, OneOf<Mm<Team>, Wmmse<Team>>>;
  using Objectives = OneOf<Targets<Setup, SumWithTargets, MinPower>, SumSe<Setup, PerWatt>,
                           Perron<Setup, MaxMin>, Fairness<Setup, MaxProduct, MaxMin>>;

  static POWERNET_INLINE void load_users(const Place<Team>& place, Checks<Team>& checks) {
    place.task.model == Model::uplink ? detail::load_users(place, checks)
                                      : load_linear_users(place, checks);
  }

  static POWERNET_INLINE auto load_gains(const Place<Team>& place) {
    return place.task.model == Model::matrix ? place.team.load_matrix(place.gains)
                                             : PaperParts<Team>::load_gains(place);
  }

  static POWERNET_INLINE bool load_more(const typename Setup::Link& link, const Place<Team>& place,
                                        Findings* findings, Loaded<Team>& loaded) {
    Checks<Team> checks(place, findings);
    link.load(place, checks, loaded);
    if (place.task.has_targets) load_targets(place, checks);
    if (place.task.settings.init == Init::open_loop) check_open_loop(place, checks);
    return checks.all_passed();
  }

  static POWERNET_INLINE bool fetch(const typename Setup::Link& link, const Place<Team>& place,
                                    Init init, int number) {
    const bool suffices = number < 0 && init == Init::automatic && OnOffSearch<Team>(place).save();
    if (init == Init::open_loop)
      fetch_open_loop(place);
    else if (init != Init::automatic || place.task.model == Model::uplink)
      fetch_start(place, init, number);
    link.begin(place.team);
    return suffices;
  }
};

}  // namespace powernet::detail
