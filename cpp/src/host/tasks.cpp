#include "host/tasks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "host/checks.hpp"
#include "host/choices.hpp"
#include "host/require.hpp"
#include "kernel/common/cell_free_memory.hpp"

namespace powernet::detail {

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

/// What follows from the System, in cells or without. `stations` draw circuit power, and each
/// user's disturbance has `terms` terms of the largest SNR squared.
template <class Real>
static void set_system(Task<Real>& task, const System& system, int pilot_length, int stations,
                       double terms) {
  Problem<Real>& problem = task.problem;
  const double pilot_fraction = double(pilot_length) / system.coherence_symbols;
  if (!problem.max_power_mw.present) problem.max_power_mw = Real(system.max_power_mw);
  task.scheme = system.scheme;
  task.antennas = Real(system.antennas);
  task.pilot_length = Real(pilot_length);
  task.array_gain = Real(double(system.antennas) * pilot_length);
  set_prelog(task, 1 - pilot_fraction);
  task.pilot_fraction = Real(pilot_fraction);
  task.circuit_watts = Real(system.circuit_power_mw * stations / 1000);
  task.watts_per_mw = Real(1e-3 / system.amplifier_efficiency);
  task.inverse_noise_mw = Real(std::pow(10.0, -system.noise_dbm / 10));
  // The margin keeps 1 / D normal.
  task.largest_snr = Real(std::sqrt(double(std::numeric_limits<Real>::max()) / 1e3 / terms));
  if (system.link == Link::downlink) {
    require(task.settings.method == Method::mm,
            "method wmmse is not for the downlink; use method mm");
    make_linear(task, "the downlink");
    task.bs_power_mw = Real(system.bs_power_mw);
    task.watts_per_mw *= Real(1 - pilot_fraction);  // stations are silent in pilots
    if (!problem.pilot_mw.present) problem.pilot_mw = problem.max_power_mw;
  }
  require(task.settings.objective != Objective::energy_efficiency || system.circuit_power_mw > 0,
          "objective energy_efficiency needs the system's circuit_power_mw");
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
  task.starts_full = model.sum_starts_full && settings.objective == Objective::sum;
  task.general = settings.objective != Objective::sum || task.has_targets || task.has_caps ||
                 task.model != Model::uplink_mr || settings.init == Init::open_loop;
  task.provable = model.concave_in_pilots || task.pilots_held;
  require(settings.init == Init::open_loop ||
              !(problem.p0_dbm.present || problem.resource_blocks.present),
          "p0_dbm and resource_blocks are for init open_loop");
  if (!problem.p0_dbm.present) task.problem.p0_dbm = Real(settings.p0_dbm);
  if (!problem.resource_blocks.present) task.problem.resource_blocks = Real(1);
  set_system(
      task, system, pilot_length, problem.cells,
      double(pilot_length) * problem.cells * (system.antennas + problem.cells * problem.users));
  return task;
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

/// The least claim of a user's links is small enough not to be felt at the tolerance. Least power's
/// multipliers can be far above what it spends, so it has next to none.
template <class Real>
static Real least_claim(const Task<Real>& task) {
  const Real tolerance = task.logarithmic ? task.absolute_tol : task.relative_tol;
  const Real wanted = task.minimises ? 0 : std::min(tolerance, Real(1e-3)) / 50;
  return std::max(wanted, std::numeric_limits<Real>::epsilon());
}

template <class Real>
Task<Real> make_task(const CellFree<Real>& given, const System& system, const Settings& settings,
                     const Results<Real>& results) {
  check(system);
  check_cell_free_size(given.users, given.aps);
  require(given.gains || given.networks == 0, "gains is null");
  require(settings.method == Method::mm,
          "method wmmse is not for cell-free networks; use method mm");
  require(settings.init != Init::open_loop, "open-loop control is not for cell-free networks");
  const bool downlink = system.link == Link::downlink;
  require(downlink || !given.bs_power_mw, "bs_power_mw has no meaning for link uplink");
  const auto per_user = [&](const Real* values) {
    return values ? PerUser<Real>(values, given.users, 0) : PerUser<Real>();
  };
  Problem<Real> problem;
  problem.networks = given.networks, problem.cells = 1, problem.users = given.users;
  problem.gains = given.gains, problem.max_power_mw = per_user(given.max_power_mw);
  problem.pilot_mw = per_user(given.pilot_mw), problem.weights = per_user(given.weights);
  problem.min_se = per_user(given.min_se), problem.max_se = per_user(given.max_se);
  problem.start_pilot_mw = downlink ? Real(0) : per_user(given.start_pilot_mw);
  problem.start_data_mw = downlink && given.start_data_mw ? Real(0) : per_user(given.start_data_mw);
  Task<Real> task = task_of(problem, settings, results);

  int highest_pilot = given.pilots ? 0 : given.users - 1;
  if (given.pilots && !system.pilot_symbols)  // else they may be in a GPU's memory
    for (std::int64_t user = 0; user < given.networks * given.users; ++user)
      if (const int pilot = given.pilots[user]; pilot < most_pilots(system))
        highest_pilot = std::max(highest_pilot, pilot);
  if (!given.pilots && system.pilot_symbols)
    require(system.pilot_symbols >= given.users, "pilot_symbols=", system.pilot_symbols,
            " is too few for ", given.users, " users with a pilot each; give pilots");
  const int pilot_length = detail::pilot_length(system, 1, highest_pilot);
  require(pilot_length <= max_users, "pilot_symbols must be at most ", max_users, ", got ",
          pilot_length);
  require(system.scheme == Scheme::mr || system.antennas > pilot_length, "scheme ",
          name_of(system.scheme), " needs more antennas at each AP than the pilot length of ",
          pilot_length, ", got ", system.antennas);
  set_system(task, system, pilot_length, given.aps,
             double(pilot_length) * given.aps * (system.antennas + given.users));
  task.model = downlink ? Model::cell_free_downlink : Model::cell_free_uplink;
  task.general = true;
  task.provable = settings.objective == Objective::max_min && task.pilots_held;
  // A sum creeps on for longer than in cells.
  if (task.default_stop)
    task.relative_tol =
        std::min(task.relative_tol, Real(task.minimises || task.has_caps ? 1e-3 : 2e-4));
  task.columns = given.users;
  task.cell_free = {given.aps,
                    given.serves,
                    given.pilots,
                    given.antennas,
                    given.bs_power_mw,
                    downlink && task.problem.start_data_mw.present ? given.start_data_mw : nullptr,
                    downlink ? std::exchange(task.results.data_mw, nullptr) : nullptr,
                    least_claim(task)};
  task.spare_elements = CellFreeMemory(given.users, given.aps, pilot_length).start(Matrix::count);
  return task;
}

#define POWERNET_INSTANTIATE(Real)                                                     \
  template Task<Real> make_task(const Problem<Real>&, const System&, const Settings&,  \
                                const Results<Real>&);                                 \
  template Task<Real> make_task(const CellFree<Real>&, const System&, const Settings&, \
                                const Results<Real>&);                                 \
  template Task<Real> make_task(const Interference<Real>&, const Settings&, const Results<Real>&);
POWERNET_INSTANTIATE(float)
POWERNET_INSTANTIATE(double)

}  // namespace powernet::detail
