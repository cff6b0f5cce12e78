// What the host needs to know of each objective, to check a call.
#pragma once

#include "powernet/types.hpp"

namespace powernet::detail {

enum class Use { taken, meaningless, unsupported };

struct ObjectiveTraits {
  const char* name;
  Use weights, targets;
  bool logarithmic;    // it is in nats of SINR
  bool charges_power;  // through Own::power_price
  double default_rtol;
};

/// In the order of the enumeration.
constexpr ObjectiveTraits objective_traits[] = {
    {"sum", Use::taken, Use::taken, false, false, 5e-4},
    {"max_product", Use::taken, Use::unsupported, true, false, 0},
    {"max_min", Use::meaningless, Use::meaningless, true, false, 0},
    {"min_power", Use::meaningless, Use::taken, false, true, 1e-3},
    {"energy_efficiency", Use::unsupported, Use::unsupported, false, true, 1e-4},
};

}  // namespace powernet::detail
