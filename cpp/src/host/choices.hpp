// The values of the public enumerations: their names, in order, and what the host knows of each.
#pragma once

#include <iterator>
#include <string>
#include <vector>

#include "powernet/types.hpp"

namespace powernet::detail {

enum class Use { taken, meaningless, unsupported };

struct ObjectiveTraits {
  const char* name;
  Use weights, targets, caps;
  bool logarithmic;  // it is in nats
  double default_rtol;
};

constexpr ObjectiveTraits objective_traits[] = {
    {"sum", Use::taken, Use::taken, Use::taken, false, 5e-4},
    {"max_product", Use::taken, Use::unsupported, Use::unsupported, true, 0},
    {"max_min", Use::meaningless, Use::meaningless, Use::unsupported, true, 0},
    {"min_power", Use::meaningless, Use::taken, Use::meaningless, false, 1e-3},
    {"energy_efficiency", Use::unsupported, Use::taken, Use::unsupported, false, 1e-4},
    {"proportional_fair", Use::taken, Use::unsupported, Use::unsupported, true, 0},
};

using Names = std::vector<std::string>;

inline Names names_of(Method) { return {"mm", "wmmse"}; }
inline Names names_of(Init) {
  return {"automatic", "full", "random", "given", "warm", "open_loop"};
}
inline Names names_of(Infeasible) { return {"nearest", "drop"}; }
inline Names names_of(Scheme) { return {"mr", "zf", "full_zf"}; }
inline Names names_of(Link) { return {"uplink", "downlink"}; }
inline Names names_of(Backend) { return {"cpu", "cuda", "cuda_from_host"}; }
inline Names names_of(Objective) {
  Names names;
  for (const ObjectiveTraits& traits : objective_traits) names.push_back(traits.name);
  return names;
}

template <class Enum>
std::string name_of(Enum value) {
  return names_of(value).at(std::size_t(value));
}

struct FaultTraits {
  const char *name, *argument, *rule;
};

constexpr const char *finite_rule = "must be finite and not negative",
                     *power_rule = "must be finite, not negative, and within the power limit";

constexpr FaultTraits fault_traits[] = {
    {"gain", "gains", finite_rule},
    {"max_power", "max_power_mw", finite_rule},
    {"fixed_pilot", "pilot_mw", power_rule},
    {"start_pilot", "the given pilot power", power_rule},
    {"start_data", "the given data power", power_rule},
    {"gain_overflow", "gains", "is too far above the noise for this float type"},
    {"weight", "weights", finite_rule},
    {"pilot_range", "pilots", "must be from 0 to below pilot_symbols"},
    {"pilot_repeated", "pilots", "repeats a pilot of the same cell"},
    {"target", "min_se", finite_rule},
    {"too_few_antennas", "gains",
     "is in a cell with too few antennas: scheme zf needs more than its active users, and full_zf "
     "more than the pilot length"},
    {"signal", "signal", finite_rule},
    {"noise", "noise",
     "must be finite, positive, and not too far below the other terms for this float type"},
    {"usage", "usage", finite_rule},
    {"budget", "budget_mw", "must not be negative or NaN"},
    {"unlimited", "max_power_mw", "is absent, and that user is in no budget"},
    {"p0", "p0_dbm", "must be from -250 to 250"},
    {"resource_blocks", "resource_blocks", finite_rule},
    {"antennas", "antennas",
     "must be from 1 to the system's antennas, and at an AP with zero-forcing above the pilot "
     "length"},
    {"bs_power", "bs_power_mw", "must be from 1e-12 to the system's bs_power_mw"},
    {"cap", "max_se", "must not be negative or NaN"},
    {"cap_below_target", "max_se", "is below that user's min_se"},
};
static_assert(std::size(fault_traits) == std::size_t(Fault::cap_below_target) + 1);

}  // namespace powernet::detail
