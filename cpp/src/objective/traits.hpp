// What the host needs to know of each objective, to check a call.
#pragma once

#include "powernet/types.hpp"

namespace powernet::detail {

struct ObjectiveTraits {
  const char* name;
  bool takes_weights, takes_targets;
  bool logarithmic;    // it is in nats of SINR
  bool charges_power;  // through Own::power_price
  double default_rtol;
};

/// In the order of the enumeration.
constexpr ObjectiveTraits objective_traits[] = {
    {"sum", true, true, false, false, 5e-4},
    {"max_product", true, false, true, false, 0},
    {"max_min", false, false, true, false, 0},
    {"min_power", false, true, false, true, 1e-3},
    {"energy_efficiency", false, false, false, true, 1e-4},
};

}  // namespace powernet::detail
