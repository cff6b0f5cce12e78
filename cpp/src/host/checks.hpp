// Checking a caller's settings, system and sizes.
#pragma once

#include "powernet/cell_free.hpp"
#include "powernet/interference.hpp"

namespace powernet::detail {

/// With the defaults filled in.
Settings resolved(const Settings& settings, bool has_targets);

void check(const System& system);
void check_power_drawn(double circuit_power_mw, double amplifier_efficiency);
void check_size(std::int64_t cells, std::int64_t users);

void check_enough_pilots(int pilot_symbols, int users);

/// Unchecked, a higher pilot has no say in the length, and fails its own network.
int most_pilots(const System& system);

/// The one rule for it. `highest_pilot` is negative where user k sends pilot k.
int pilot_length(const System& system, int users, int highest_pilot);

void check_interference_size(std::int64_t users, std::int64_t budgets);
void check_cell_free_size(std::int64_t users, std::int64_t aps);

}  // namespace powernet::detail
