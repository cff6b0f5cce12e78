// From a kernel's findings back to the caller.
#pragma once

#include "kernel/common/task.hpp"

namespace powernet::detail {

/// Throw InputError for the first fault, if there is one.
Report conclude(const Findings& findings, Model model, int stations, int users);

}  // namespace powernet::detail
