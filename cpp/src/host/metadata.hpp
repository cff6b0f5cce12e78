// What a solution says about how it was made.
#pragma once

#include <string>

#include "powernet/types.hpp"

namespace powernet::detail {

/// JSON with the version, the system and the checked settings. A default is null. The two flags say
/// that a slot gave these for each user.
std::string metadata_json(const System& system, const Settings& settings, bool p0_of_users = false,
                          bool blocks_of_users = false);
/// For an interference matrix, whose system is its prelog alone.
std::string metadata_json(double prelog, const Settings& settings);

}  // namespace powernet::detail
