// What the host needs to know of each objective, to check a call and to size its workspace.
#pragma once

#include "powernet/types.hpp"

namespace powernet::detail {

struct ObjectiveTraits {
  const char* name;
  bool takes_weights;
  bool logarithmic;  // it is in nats of SINR, has a proven gap, and needs the method mm
  int arrays;        // how many of objective_array it uses
};

/// In the order of the enumeration.
constexpr ObjectiveTraits objective_traits[] = {
    {"sum", true, false, 0},
    {"max_product", true, true, 6},
    {"max_min", false, true, 9},
};

}  // namespace powernet::detail
