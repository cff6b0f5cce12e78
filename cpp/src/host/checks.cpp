#include "host/checks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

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

static Settings resolved(const Settings& settings, bool has_targets) {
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

int iteration_limit(const Settings& settings) { return resolved(settings, false).max_iter; }

int iteration_limit_with_targets(const Settings& settings) {
  return resolved(settings, true).max_iter;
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

template <class Real>
static int highest_pilot_of(const Problem<Real>& problem, const System& system, bool check) {
  const PerUser<std::int32_t>& pilots = problem.pilots;
  require(pilots.data || !pilots.present, "pilots must be an array");
  if (!pilots.data || system.pilot_symbols) return -1;  // they may then be in a GPU's memory
  int highest = -1;
  const std::int64_t networks = std::min(problem.networks, pilots.network_stride ? INT64_MAX : 1);
  for (std::int64_t network = 0; network < networks; ++network)
    for (int cell = 0; cell < problem.cells; ++cell)
      for (int user = 0; user < problem.users; ++user)
        if (const int pilot = at(pilots, network, cell, user); check || pilot < most_pilots(system))
          highest = std::max(highest, pilot);
  return highest;
}

template <class Real>
static void set_tolerances(Task<Real>& task) {
  const Settings& settings = task.settings;
  double tol = std::max(settings.tol, 0.0), rtol = std::max(settings.rtol, 0.0);
  task.default_stop = settings.tol < 0 && settings.rtol < 0;
  if (task.default_stop && task.logarithmic) {
    tol = 1e-3;
  } else if (task.default_stop && settings.method == Method::wmmse) {
    tol = 0.01;
  } else if (task.default_stop) {
    // A fraction of the objective gives the same quality at any size and signal level.
    // Several starts differ by so little that they must run further to be told apart.
    rtol = objective_traits[int(settings.objective)].default_rtol;
    if (task.has_targets && !task.minimises) rtol = 5e-5;
    if (task.has_caps && !task.has_targets) rtol = 2e-3;
    if (settings.starts > 1 && !task.minimises) rtol = 2.5e-5;
  }
  task.stops = tol > 0 || rtol > 0;
  task.absolute_tol = Real(std::min<double>(tol, std::numeric_limits<Real>::max()));
  task.relative_tol = Real(std::min(rtol, 1e9));
}

/// What every model has.
template <class Real>
static Task<Real> task_of(const Problem<Real>& problem, const Settings& settings,
                          const Results<Real>& results) {
  require(problem.networks >= 0, "networks must not be negative, got ", problem.networks);
  Task<Real> task{};
  task.problem = problem;
  task.results = results;
  task.settings = resolved(settings, problem.min_se.present);
  const ObjectiveTraits& traits = objective_traits[int(settings.objective)];
  require(traits.weights == Use::taken || !problem.weights.present, "weights ",
          traits.weights == Use::meaningless ? "have no meaning" : "are not supported",
          " for objective ", traits.name, "; use them with sum, max_product or proportional_fair");
  const auto require_use = [&](bool given, Use use, const char* name, const char* takers) {
    require(use == Use::taken || !given, name,
            use == Use::meaningless ? " has no meaning" : " is not supported", " for objective ",
            traits.name, "; use it with ", takers);
  };
  require_use(problem.min_se.present, traits.targets, "min_se",
              "sum, min_power or energy_efficiency");
  require_use(problem.max_se.present, traits.caps, "max_se", "sum");
  require(settings.method == Method::mm || !problem.max_se.present,
          "method wmmse takes no max_se; use method mm");
  task.minimises = settings.objective == Objective::min_power;
  require(!task.minimises || problem.min_se.present, "objective min_power needs min_se");
  if (results.trace_length < 0) task.results.trace_length = task.settings.max_iter;
  if (settings.init == Init::given || settings.init == Init::warm) {
    require(problem.start_pilot_mw.present && problem.start_data_mw.present,
            "a given or warm start needs both start_pilot_mw and start_data_mw");
  } else {
    task.problem.start_pilot_mw = task.problem.start_data_mw = {};
  }
  task.logarithmic = traits.logarithmic;
  task.has_targets = problem.min_se.present;
  task.has_caps = problem.max_se.present;
  task.weighted = problem.weights.present || task.has_caps || task.logarithmic ||
                  (task.has_targets && !task.minimises);
  task.reports_sum_se = settings.objective == Objective::sum && !task.weighted;
  if (!problem.weights.present) task.problem.weights = Real(1);
  task.pilots_held = problem.pilot_mw.present;
  set_tolerances(task);
  return task;
}

template <class Real>
static void set_prelog(Task<Real>& task, double prelog) {
  task.se_per_nat = Real(prelog / std::log(2.0));
  task.served_sinr = Real(std::expm1(std::min(0.5 / task.se_per_nat, 20.0)));  // 0.5 b/s/Hz
}

/// What is known of a link and scheme. A pair that is not listed is refused.
struct ModelTraits {
  Link link;
  Scheme scheme;
  Model model;
  bool concave_in_pilots;  // so a gap is proven even where pilot powers are free
  bool sum_starts_full;    // by measurement, the sum then ends higher
};

constexpr ModelTraits model_traits[] = {
    {Link::uplink, Scheme::mr, Model::uplink_mr, true, false},
    {Link::uplink, Scheme::zf, Model::uplink_zf, false, true},
    {Link::uplink, Scheme::full_zf, Model::uplink_zf, false, true},
    {Link::downlink, Scheme::mr, Model::downlink, false, false},
    {Link::downlink, Scheme::zf, Model::downlink, false, false},
    {Link::downlink, Scheme::full_zf, Model::downlink, false, false},
};

static const ModelTraits& model_of(const System& system) {
  for (const ModelTraits& traits : model_traits)
    if (traits.link == system.link && traits.scheme == system.scheme) return traits;
  throw std::invalid_argument(joined("scheme ", name_of(system.scheme),
                                     " is not supported on link ", name_of(system.link)));
}

/// For a link whose users have one power each.
template <class Real>
static void make_linear(Task<Real>& task, const char* name) {
  require(task.settings.init != Init::open_loop,
          "open-loop control is for the uplink, and not for ", name);
  task.linear = task.general = task.pilots_held = task.provable = true;
  task.pilot_fraction = 0;
}

template <class Real>
Task<Real> make_task(const Problem<Real>& problem, const System& system, const Settings& settings,
                     const Results<Real>& results) {
  check(system);
  check_size(problem.cells, problem.users);
  Task<Real> task = task_of(problem, settings, results);
  require(problem.gains || problem.networks == 0, "gains is null");
  const int pilot_length = detail::pilot_length(system, problem.users,
                                                highest_pilot_of(problem, system, settings.check));
  task.columns = problem.pilots.data ? pilot_length : problem.users;
  check_size(problem.cells, task.columns);
  if (settings.method == Method::wmmse && system.scheme != Scheme::mr)
    require(false, "method wmmse is the paper's algorithm for scheme mr; use method mm for scheme ",
            name_of(system.scheme));
  if (!problem.max_power_mw.present) task.problem.max_power_mw = Real(system.max_power_mw);
  const ModelTraits& model = model_of(system);
  task.model = model.model;
  if (problem.antennas.present && task.model == Model::uplink_mr) {
    require(settings.method == Method::mm,
            "method wmmse needs the same antennas in all cells; use method mm");
    task.model = Model::uplink_zf;  // which has each cell's array gain, and here nulls nothing
  }
  require(problem.antennas.user_stride == 0 && problem.bs_power_mw.user_stride == 0,
          "antennas and bs_power_mw are for each cell, so their user_stride must be zero");
  require(!problem.bs_power_mw.present || system.link == Link::downlink,
          "bs_power_mw has no meaning for link uplink");
  require(system.scheme != Scheme::full_zf || system.antennas > pilot_length,
          "scheme full_zf needs more antennas than the pilot length of ", pilot_length, ", got ",
          system.antennas);
  if (!problem.antennas.present) task.problem.antennas = system.antennas;
  task.scheme = system.scheme;
  task.starts_full = model.sum_starts_full && settings.objective == Objective::sum;
  task.general = settings.objective != Objective::sum || task.has_targets || task.has_caps ||
                 task.model != Model::uplink_mr || settings.init == Init::open_loop;
  task.provable = model.concave_in_pilots || task.pilots_held;
  task.antennas = Real(system.antennas);
  task.pilot_length = Real(pilot_length);
  task.array_gain = Real(double(system.antennas) * pilot_length);
  set_prelog(task, 1 - double(pilot_length) / system.coherence_symbols);
  task.pilot_fraction = Real(double(pilot_length) / system.coherence_symbols);
  task.circuit_watts = Real(system.circuit_power_mw * problem.cells / 1000);
  task.watts_per_mw = Real(1e-3 / system.amplifier_efficiency);
  require(settings.init == Init::open_loop ||
              !(problem.p0_dbm.present || problem.resource_blocks.present),
          "p0_dbm and resource_blocks are for init open_loop");
  if (!problem.p0_dbm.present) task.problem.p0_dbm = Real(settings.p0_dbm);
  if (!problem.resource_blocks.present) task.problem.resource_blocks = Real(1);
  task.inverse_noise_mw = Real(std::pow(10.0, -system.noise_dbm / 10));
  // S + D is at most this many times the largest SNR squared. The margin keeps 1 / D normal.
  const double terms =
      double(pilot_length) * problem.cells * (system.antennas + problem.cells * problem.users);
  task.largest_snr = Real(std::sqrt(double(std::numeric_limits<Real>::max()) / 1e3 / terms));
  if (system.link == Link::downlink) {
    require(settings.method == Method::mm, "method wmmse is not for the downlink; use method mm");
    make_linear(task, "the downlink");
    task.bs_power_mw = Real(system.bs_power_mw);
    task.watts_per_mw *=
        Real(1 - double(pilot_length) / system.coherence_symbols);  // silent in pilots
    if (!problem.pilot_mw.present) task.problem.pilot_mw = task.problem.max_power_mw;
  }
  require(settings.objective != Objective::energy_efficiency || system.circuit_power_mw > 0,
          "objective energy_efficiency needs the system's circuit_power_mw");
  return task;
}

void check_interference_size(std::int64_t users, std::int64_t budgets) {
  require(users >= 1 && users <= max_interference_users,
          "an interference matrix must have from 1 to ", max_interference_users, " users, got ",
          users);
  require(budgets >= 0 && budgets <= max_budgets, "an interference matrix must have from 0 to ",
          max_budgets, " budgets, got ", budgets);
}

template <class Real>
Task<Real> make_task(const Interference<Real>& given, const Settings& settings,
                     const Results<Real>& results) {
  check_interference_size(given.users, given.budgets);
  require(given.networks == 0 || (given.signal && given.coupling && given.noise),
          "signal, coupling or noise is null");
  require(given.networks == 0 || given.budgets == 0 || (given.usage && given.budget_mw),
          "usage or budget_mw is null");
  require(given.prelog >= 1e-9 && given.prelog <= 1,
          "prelog must be a fraction from 1e-9 to 1, got ", given.prelog);
  check_power_drawn(given.circuit_power_mw, given.amplifier_efficiency);
  const bool per_watt = settings.objective == Objective::energy_efficiency;
  require(!per_watt || given.circuit_power_mw > 0,
          "objective energy_efficiency needs the circuit_power_mw of the interference matrix");
  const bool wmmse = settings.method == Method::wmmse;
  require(!wmmse || given.budgets == 0, "method wmmse takes no budgets; use method mm");
  const auto per_user = [&](const Real* values) {
    return values ? PerUser<Real>(values, given.users, 1) : PerUser<Real>();
  };
  Problem<Real> problem;
  problem.networks = given.networks, problem.cells = given.users, problem.users = 1;
  problem.gains = given.coupling, problem.max_power_mw = per_user(given.max_power_mw);
  problem.pilot_mw = problem.start_pilot_mw = Real(1);
  problem.start_data_mw = per_user(given.start_mw);
  problem.weights = per_user(given.weights), problem.min_se = per_user(given.min_se);
  problem.max_se = per_user(given.max_se);
  if (!given.max_power_mw) problem.max_power_mw = std::numeric_limits<Real>::infinity();
  require(given.start_mw || (settings.init != Init::given && settings.init != Init::warm),
          "a given or warm start needs start_mw");
  Settings asked = settings;
  if (wmmse && asked.init == Init::automatic) asked.init = Init::full;  // as its users start it
  Task<Real> task = task_of(problem, asked, results);
  task.model = Model::coupling;
  make_linear(task, "an interference matrix");
  if (wmmse && task.default_stop) task.absolute_tol = Real(1e-3);
  task.results.pilot_mw = nullptr;
  task.terms = {given.signal, given.noise, given.usage, given.budget_mw, given.budgets};
  task.searches = (asked.objective == Objective::sum || per_watt) && asked.init == Init::automatic;
  task.circuit_watts = Real(given.circuit_power_mw / 1000);
  task.watts_per_mw = Real(1e-3 / given.amplifier_efficiency);
  task.extra_rows = 2 * given.budgets;
  task.columns = 1;
  task.antennas = task.pilot_length = task.array_gain = task.inverse_noise_mw = 1;
  task.largest_snr = Real(std::sqrt(double(std::numeric_limits<Real>::max())));
  set_prelog(task, given.prelog);
  return task;
}

#define POWERNET_INSTANTIATE(Real)                                                    \
  template Task<Real> make_task(const Problem<Real>&, const System&, const Settings&, \
                                const Results<Real>&);                                \
  template Task<Real> make_task(const Interference<Real>&, const Settings&, const Results<Real>&);
POWERNET_INSTANTIATE(float)
POWERNET_INSTANTIATE(double)

}  // namespace detail
}  // namespace powernet
