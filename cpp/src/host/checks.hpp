// From a caller's arguments to a Task.
#pragma once

#include "kernel/common/task.hpp"
#include "powernet/interference.hpp"

namespace powernet::detail {

void check(const System& system);
void check_power_drawn(double circuit_power_mw, double amplifier_efficiency);
void check_size(std::int64_t cells, std::int64_t users);

void check_enough_pilots(int pilot_symbols, int users);

/// Unchecked, a higher pilot has no say in the length, and fails its own network.
int most_pilots(const System& system);

/// The one rule for it. `highest_pilot` is negative where user k sends pilot k.
int pilot_length(const System& system, int users, int highest_pilot);

/// Check everything but the array elements, which the kernels check as they read them.
template <class Real>
Task<Real> make_task(const Problem<Real>& problem, const System& system, const Settings& settings,
                     const Results<Real>& results);

void check_interference_size(std::int64_t users, std::int64_t budgets);

template <class Real>
Task<Real> make_task(const Interference<Real>& problem, const Settings& settings,
                     const Results<Real>& results);

}  // namespace powernet::detail
