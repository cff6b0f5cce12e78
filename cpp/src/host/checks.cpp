#include "host/checks.hpp"

#include <algorithm>
#include <cmath>

#include "host/choices.hpp"
#include "host/require.hpp"
#include "powernet/solve.hpp"

namespace powernet {

using detail::require;

/// Refuse a number that is no value of its enumeration.
template <class Enum>
static void require_known(const char* name, Enum value) {
  static const std::size_t count = detail::names_of(value).size();  // a solve allocates nothing
  if (std::size_t(value) < count) return;
  const detail::Names names = detail::names_of(value);
  std::string listed = names.front();
  for (std::size_t i = 1; i < count; ++i) listed += (i + 1 < count ? ", " : " or ") + names[i];
  require(false, name, " must be ", listed);
}

Settings detail::resolved(const Settings& settings, bool has_targets) {
  Settings full = settings;
  const bool mm = full.method == Method::mm;
  require_known("method", full.method);
  require_known("objective", full.objective);
  require_known("infeasible", full.infeasible);
  const detail::ObjectiveTraits& traits = detail::objective_traits[int(full.objective)];
  const bool fair = traits.logarithmic;
  require(mm || full.objective == Objective::sum,
          "method wmmse maximises the sum SE only; use method mm for objective ", traits.name);
  require(full.init >= Init::automatic && full.init <= Init::open_loop,
          "init is not a known start");
  require(full.starts >= 1 && full.starts <= 1000000, "starts must be from 1 to 1000000, got ",
          full.starts);
  require(std::isfinite(full.tol), "tol must be finite, got ", full.tol);
  require(std::isfinite(full.rtol), "rtol must be finite, got ", full.rtol);
  require(full.rtol < 0 || !fair, "rtol has no meaning for objective ", traits.name,
          ", whose value is a logarithm; tol is the gap to prove, in nats");
  require(mm || !has_targets, "method wmmse takes no min_se; use method mm");
  require(mm || full.init != Init::open_loop, "init open_loop needs method mm");
  require(std::abs(full.p0_dbm) <= 250, "p0_dbm must be from -250 to 250, got ", full.p0_dbm);
  require(full.alpha >= 0 && full.alpha <= 1, "alpha must be from 0 to 1, got ", full.alpha);
  const bool long_running = fair || has_targets || full.objective == Objective::min_power;
  if (full.max_iter < 0) full.max_iter = long_running ? 10000 : mm ? 500 : 3000;
  if (full.init == Init::automatic && !mm) full.init = Init::random;
  return full;
}

int iteration_limit(const Settings& settings) { return detail::resolved(settings, false).max_iter; }

int iteration_limit_with_targets(const Settings& settings) {
  return detail::resolved(settings, true).max_iter;
}

namespace detail {

void check_power_drawn(double circuit_power_mw, double amplifier_efficiency) {
  require(circuit_power_mw == 0 || (circuit_power_mw >= 1e-12 && circuit_power_mw <= 1e12),
          "circuit_power_mw must be from 1e-12 to 1e12, in mW and not W, got ", circuit_power_mw);
  require(amplifier_efficiency >= 1e-6 && amplifier_efficiency <= 1,
          "amplifier_efficiency must be a fraction from 1e-6 to 1, got ", amplifier_efficiency);
}

void check(const System& system) {
  require(system.antennas >= 1 && system.antennas <= 1000000,
          "antennas must be from 1 to 1000000, got ", system.antennas);
  require(system.coherence_symbols >= 2, "coherence_symbols must be at least 2, got ",
          system.coherence_symbols);
  require(system.pilot_symbols >= 0, "pilot_symbols must not be negative, got ",
          system.pilot_symbols);
  require(system.pilot_symbols < system.coherence_symbols, "pilot_symbols=", system.pilot_symbols,
          " leaves no data in coherence_symbols=", system.coherence_symbols);
  require(std::abs(system.noise_dbm) <= 250, "noise_dbm must be from -250 to 250, got ",
          system.noise_dbm);
  require(system.max_power_mw >= 0 && system.max_power_mw <= 1e12,
          "max_power_mw must be from 0 to 1e12, in mW and not dBm, got ", system.max_power_mw);
  const bool downlink = system.link == Link::downlink;
  require_known("link", system.link);
  require(
      downlink == (system.bs_power_mw != 0),
      downlink ? "link downlink needs bs_power_mw" : "bs_power_mw has no meaning for link uplink");
  require(!downlink || (system.bs_power_mw >= 1e-12 && system.bs_power_mw <= 1e12),
          "bs_power_mw must be from 1e-12 to 1e12, in mW and not dBm, got ", system.bs_power_mw);
  require_known("scheme", system.scheme);
  check_power_drawn(system.circuit_power_mw, system.amplifier_efficiency);
}

void check_size(std::int64_t cells, std::int64_t users) {
  require(cells >= 1 && users >= 1, "gains need at least one cell and one user, got ", cells,
          " cells of ", users, " users");
  require(cells <= max_cells && users <= max_users && cells * cells * users <= max_gains,
          "gains for ", cells, " cells of ", users, " users pass the size limit: at most ",
          max_cells, " cells, ", max_users, " users or pilots a cell, and ", max_gains,
          " gains a network");
}

int most_pilots(const System& system) { return std::min(system.coherence_symbols - 1, max_users); }

void check_enough_pilots(int pilot_symbols, int users) {
  require(pilot_symbols >= users, "pilot_symbols=", pilot_symbols, " is too few for ", users,
          " users a cell, who each need a pilot of their own");
}

int pilot_length(const System& system, int users, int highest_pilot) {
  if (system.pilot_symbols) check_enough_pilots(system.pilot_symbols, users);
  const auto needed = std::max<std::int64_t>(users, std::int64_t{highest_pilot} + 1);
  const std::int64_t length = system.pilot_symbols ? system.pilot_symbols : needed;
  require(
      length < system.coherence_symbols, highest_pilot < 0 ? "a pilot of " : "pilots need ", length,
      highest_pilot < 0 ? " symbols" : " symbols, which",
      " leaves no data in coherence_symbols=", system.coherence_symbols,
      "; raise coherence_symbols, or ",
      highest_pilot < 0 ? "check that the last axis of gains is the users" : "reuse more pilots");
  return int(length);
}

void check_interference_size(std::int64_t users, std::int64_t budgets) {
  require(users >= 1 && users <= max_interference_users,
          "an interference matrix must have from 1 to ", max_interference_users, " users, got ",
          users);
  require(budgets >= 0 && budgets <= max_budgets, "an interference matrix must have from 0 to ",
          max_budgets, " budgets, got ", budgets);
}

void check_cell_free_size(std::int64_t users, std::int64_t aps) {
  require(users >= 1 && users <= max_users && aps >= 1 && aps <= max_aps,
          "a cell-free network must have from 1 to ", max_users, " users and from 1 to ", max_aps,
          " APs, got ", users, " users and ", aps, " APs");
}

}  // namespace detail
}  // namespace powernet
