// The cores that a container or a service manager grants this process.
#pragma once

#include <string>

namespace powernet::detail {

/// The least CPU quota of this process's control groups, in cores rounded up, or INT_MAX without
/// one. `root` stands before every path.
int quota_cores(const std::string& root = "");

}  // namespace powernet::detail
