// What a solution says about how it was made.
#pragma once

#include <string>

#include "powernet/types.hpp"

namespace powernet::detail {

/// JSON with the version, the system and the checked settings. A default is null.
std::string metadata_json(const System& system, const Settings& settings);
/// For an interference matrix, whose system is its prelog alone.
std::string metadata_json(double prelog, const Settings& settings);

}  // namespace powernet::detail
