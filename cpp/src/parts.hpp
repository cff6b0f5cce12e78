// Which parts serve a call. Only the paper's problem is compiled apart; the rest share one loop.
#pragma once

#include "common/one_of.hpp"
#include "link/uplink_mr.hpp"
#include "method/mm.hpp"
#include "method/wmmse.hpp"
#include "objective/fairness.hpp"
#include "objective/max_min.hpp"
#include "objective/max_product.hpp"
#include "objective/sum_se.hpp"

namespace powernet::detail {

template <class Team>
using Methods = OneOf<Mm<Team>, Wmmse<Team>>;

template <class Setup>
using OtherObjectives = OneOf<Fairness<Setup, MaxProduct, MaxMin>>;

template <class SetupType, class ObjectivesType>
struct Parts {
  using Setup = SetupType;
  using Objectives = ObjectivesType;
};

template <class Team>
using Uplink = Setup<Team, UplinkMr, Methods<Team>>;

template <class Team>
using SumParts = Parts<Uplink<Team>, OneOf<SumSe<Uplink<Team>>>>;

/// Call run(Parts{}) with those that `settings` ask for.
template <class Team, class Run>
POWERNET_INLINE void with_parts(const Settings& settings, Run run) {
  if (SumSe<Uplink<Team>>::serves(settings)) return run(SumParts<Team>{});
  run(Parts<Uplink<Team>, OtherObjectives<Uplink<Team>>>{});
}

}  // namespace powernet::detail
