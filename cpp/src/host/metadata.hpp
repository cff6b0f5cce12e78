// What a solution says about how it was made.
#pragma once

#include <string>

#include "powernet/types.hpp"

namespace powernet::detail {

/// A slot may give these for each cell or user, and the metadata then says so in place of a number.
constexpr const char* varied_inputs[] = {"antennas", "bs_power_mw", "p0_dbm", "resource_blocks"};

/// JSON with the version, the system and the checked settings. A default is null. `varied` has a
/// bit for each of the inputs above, and `aps` is for a cell-free network.
std::string metadata_json(const System& system, const Settings& settings, unsigned varied = 0,
                          int aps = 0);

/// The bit of an input, or zero.
unsigned varied_bit(const char* name);

/// For an interference matrix, whose system is these three numbers.
std::string metadata_json(double prelog, double circuit_power_mw, double amplifier_efficiency,
                          const Settings& settings);

}  // namespace powernet::detail
