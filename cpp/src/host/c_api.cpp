#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <variant>

#include "host/fields.hpp"
#include "host/metadata.hpp"
#include "host/require.hpp"
#include "powernet/interference.hpp"
#include "powernet/powernet.h"
#include "powernet/solve.hpp"
#include "powernet/solver.hpp"

using namespace powernet;
using detail::Field, detail::require;

struct powernet_solver {
  std::variant<Solver<float>, Solver<double>> typed;
};

namespace {

// The sizes in the first release. Fields added since keep their defaults for such callers.
constexpr std::size_t first_options_size = offsetof(powernet_options, seed) + 8;
constexpr std::size_t first_slot_size = offsetof(powernet_slot_f32, doubts) + 8;
constexpr std::size_t first_interference_size = offsetof(powernet_interference_f32, max_se);
constexpr std::size_t first_cell_free_size = offsetof(powernet_cell_free_f32, metadata) + 8;
constexpr std::size_t implausible_size = 4096;

thread_local char last_error[512];

powernet_status fail(powernet_status status, const char* message) {
  std::snprintf(last_error, sizeof last_error, "%s", message);
  return status;
}

template <class Action>
powernet_status guarded(Action action) noexcept {
  try {
    action();
    return POWERNET_OK;
  } catch (const InputError& error) {
    return fail(POWERNET_BAD_INPUT, error.what());
  } catch (const std::invalid_argument& error) {
    return fail(POWERNET_BAD_ARGUMENT, error.what());
  } catch (const std::bad_alloc&) {
    return fail(POWERNET_OUT_OF_MEMORY, "there is not enough memory for this network size");
  } catch (const std::exception& error) {
    return fail(POWERNET_FAILED, error.what());
  } catch (...) {
    return fail(POWERNET_FAILED, "an unknown error occurred");
  }
}

/// Lay the caller's struct, which may be of an older or newer release, over `ours`.
template <class Struct>
void read_over(Struct& ours, const Struct* theirs, std::size_t first_size, const char* name) {
  const std::uint64_t size = theirs->struct_size;
  require(size >= first_size && size < implausible_size, name, "->struct_size is ", size,
          "; call powernet_", name, "_init first");
  const auto* bytes = reinterpret_cast<const unsigned char*>(theirs);
  const std::size_t known = std::min<std::size_t>(size, sizeof ours);
  require(std::all_of(bytes + known, bytes + size, [](unsigned char byte) { return byte == 0; }),
          name, " sets a field that this library lacks; use the library that the header came with");
  std::memcpy(&ours, theirs, known);
}

std::pair<System, Settings> read_options(const powernet_options* options) {
  powernet_options o;
  powernet_options_init(&o);
  if (options) read_over(o, options, first_options_size, "options");
  // Zero is what an older program has for these.
  if (o.amplifier_efficiency == 0) o.amplifier_efficiency = System().amplifier_efficiency;
  if (o.rtol == 0) o.rtol = Settings().rtol;
  const auto take = [](Field, auto& ours, auto theirs) {
    using T = std::decay_t<decltype(ours)>;
    if constexpr (std::is_enum_v<T>) theirs = std::clamp<decltype(theirs)>(theirs, -1, 99);
    ours = T(theirs);
  };
  System system;
  Settings settings;
  detail::each_system_field(take, system, o);
  detail::each_setting(true, take, settings, o);
  settings.check = o.unchecked == 0;
  return {system, settings};
}

Execution on_this_thread() {
  Execution execution;
  execution.threads = 1;
  return execution;
}

template <class Owner, class Each>
bool are_alike(Each each_field, const Owner& one, const Owner& other) {
  bool alike = true;
  each_field([&](Field, auto ours, auto theirs) { alike &= ours == theirs; }, one, other);
  return alike;
}

bool are_alike(const System& one, const System& other) {
  return are_alike([](auto&&... all) { detail::each_system_field(all...); }, one, other);
}

/// Formatting takes longer than a small solve, so each thread keeps its last text for each
/// `Format`. `numbers` are all else that the text depends on.
template <class Format>
const char* metadata_of(const System& system, const Settings& settings,
                        std::array<double, 3> numbers, Format format) {
  thread_local struct {
    System system;
    Settings settings;
    std::array<double, 3> numbers;
    std::string text;
  } last;
  const auto each_setting = [](auto&&... all) { detail::each_setting(true, all...); };
  if (last.text.empty() || numbers != last.numbers || !are_alike(system, last.system) ||
      !are_alike(each_setting, settings, last.settings))
    last = {system, settings, numbers, format()};
  return last.text.c_str();
}

/// The results of one network, on their way to a C struct. Its arrays are written directly.
template <class Real>
struct OneResult {
  template <class CProblem>
  Results<Real> for_arrays_of(const CProblem& c, Real* pilot_mw) {
    return {pilot_mw, c.data_mw, c.se,       &sum_se, &iterations, &converged,
            nullptr,  c.sinr,    &objective, &gap,    &feasible};
  }

  template <class CProblem>
  void give(CProblem& c) const {
    c.sum_se = sum_se, c.objective = objective, c.gap = gap;
    c.iterations = iterations, c.converged = converged, c.feasible = feasible;
  }

  Real sum_se, objective, gap;
  std::int32_t iterations;
  std::uint8_t converged, feasible;
};

template <class Real, class CProblem>
powernet_status solve_matrix(const powernet_options* options, CProblem* given) {
  return guarded([&] {
    require(given != nullptr, "problem is null");
    const auto [system, settings] = read_options(options);
    require(are_alike(system, System()),
            "the options' system has no meaning for an interference matrix; leave its fields as "
            "they were");
    CProblem c{};
    read_over(c, given, first_interference_size, "slot");
    const double prelog = c.prelog == 0 ? 1 : c.prelog;
    const double efficiency = c.amplifier_efficiency == 0 ? 1 : c.amplifier_efficiency;
    OneResult<Real> result;
    solve_interference<Real>(
        {1, c.users, c.budgets, c.signal, c.coupling, c.noise, c.max_power_mw, c.usage, c.budget_mw,
         prelog, c.weights, c.min_se, c.start_mw, c.max_se, c.circuit_power_mw, efficiency},
        settings, result.for_arrays_of(c, nullptr), on_this_thread());
    result.give(*given);
    const auto format = [&, &chosen = settings] {
      return detail::metadata_json(prelog, c.circuit_power_mw, efficiency, chosen);
    };
    given->metadata =
        metadata_of(system, settings, {prelog, c.circuit_power_mw, efficiency}, format);
  });
}

/// `c` becomes the caller's struct, in this release's size.
template <class Real, class CProblem>
CellFree<Real> read_cell_free(CProblem& c, const CProblem* given) {
  require(given != nullptr, "problem is null");
  read_over(c, given, first_cell_free_size, "slot");
  CellFree<Real> problem{1, c.users, c.aps, c.gains};
  detail::each_cell_free_input([](Field, auto*& to, auto* from) { to = from; }, problem, c);
  return problem;
}

template <class Real, class CProblem>
powernet_status solve_without_cells(const powernet_options* options, CProblem* given) {
  return guarded([&] {
    CProblem c{};
    const CellFree<Real> problem = read_cell_free<Real>(c, given);
    const auto [system, settings] = read_options(options);
    require(!c.decoding_weights || (c.pilot_mw && c.data_mw && system.link == Link::uplink),
            "decoding_weights are for the uplink, and need pilot_mw and data_mw");
    OneResult<Real> result;
    const Report report = solve_cell_free(problem, system, settings,
                                          result.for_arrays_of(c, c.pilot_mw), on_this_thread());
    if (c.decoding_weights && std::isnan(result.sum_se))
      std::fill_n(c.decoding_weights, c.users * c.aps, result.sum_se);
    else if (c.decoding_weights)
      decoding_weights(problem, c.pilot_mw, c.data_mw, system, c.decoding_weights,
                       on_this_thread());
    const unsigned varied = (c.antennas ? detail::varied_bit("antennas") : 0) |
                            (c.bs_power_mw ? detail::varied_bit("bs_power_mw") : 0);
    given->doubts = report.gains_above_one ? POWERNET_GAINS_ABOVE_ONE : 0;
    result.give(*given);
    const auto format = [&, &radio = system, &chosen = settings] {
      return detail::metadata_json(radio, chosen, varied, c.aps);
    };
    given->metadata = metadata_of(system, settings, {double(varied), double(c.aps)}, format);
  });
}

template <class Real, class CProblem>
powernet_status choose_clusters(const CProblem* given, int pilot_symbols, int32_t* pilots,
                                uint8_t* serves) {
  return guarded([&] {
    CProblem c{};
    user_centric(read_cell_free<Real>(c, given), pilot_symbols, pilots, serves, on_this_thread());
  });
}

template <class Real, class CSlot>
powernet_status solve_slot(powernet_solver* solver, CSlot* slot) {
  return guarded([&] {
    require(solver && slot, solver ? "slot" : "solver", " is null");
    auto* typed = std::get_if<Solver<Real>>(&solver->typed);
    require(typed != nullptr, "the solver was created for the other float type");
    CSlot ours{};
    read_over(ours, slot, first_slot_size, "slot");
    Slot<Real> inputs{ours.gains};
    detail::each_per_user_input([](Field, auto*& to, auto* from) { to = from; }, inputs, ours);
    const Solution<Real>& solution = typed->solve(inputs);
    const auto give = [](Field, auto& out, const auto& value) {
      if constexpr (!std::is_pointer_v<std::decay_t<decltype(out)>>)
        out = value;
      else if (out)
        std::copy(value.begin(), value.end(), out);
    };
    detail::each_result(give, ours, solution);
    ours.doubts = (solution.report.gains_above_one ? POWERNET_GAINS_ABOVE_ONE : 0) |
                  (solution.report.axes_look_swapped ? POWERNET_AXES_LOOK_SWAPPED : 0);
    ours.metadata = solution.metadata.c_str();
    std::memcpy(slot, &ours, std::min<std::size_t>(ours.struct_size, sizeof ours));
  });
}

template <class Real>
powernet_status assign(int cells, int users, const Real* gains, int pilot_symbols,
                       int32_t* pilots) {
  return guarded([&] {
    Problem<Real> problem;
    problem.cells = cells, problem.users = users, problem.gains = gains;
    assign_pilots(problem, pilot_symbols, pilots);
  });
}

}  // namespace

void powernet_slot_init_sized(void* slot, size_t struct_size) {
  const std::uint64_t size = struct_size;
  if (!slot || size < sizeof size) return;
  std::memset(slot, 0, struct_size);
  std::memcpy(slot, &size, sizeof size);
}

void powernet_options_init_sized(powernet_options* options, size_t struct_size) {
  if (!options) return;
  const System system;
  const Settings settings;
  powernet_options defaults{};  // a later field's default is zero
  defaults.struct_size = struct_size;
  defaults.antennas = system.antennas, defaults.coherence_symbols = system.coherence_symbols;
  defaults.noise_dbm = system.noise_dbm, defaults.max_power_mw = system.max_power_mw;
  defaults.starts = settings.starts, defaults.max_iter = settings.max_iter;
  defaults.tol = settings.tol;
  std::memset(options, 0, struct_size);
  std::memcpy(options, &defaults, std::min(struct_size, sizeof defaults));
}

powernet_status powernet_create(int32_t cells, int32_t users, int32_t float_type,
                                const powernet_options* options, powernet_solver** solver) {
  return guarded([&] {
    require(solver != nullptr, "solver is null");
    *solver = nullptr;
    require(float_type == POWERNET_FLOAT32 || float_type == POWERNET_FLOAT64,
            "float_type must be POWERNET_FLOAT32 or POWERNET_FLOAT64, got ", float_type);
    const auto [system, settings] = read_options(options);
    *solver = float_type == POWERNET_FLOAT32
                  ? new powernet_solver{Solver<float>(cells, users, system, settings)}
                  : new powernet_solver{Solver<double>(cells, users, system, settings)};
  });
}

void powernet_destroy(powernet_solver* solver) { delete solver; }

powernet_status powernet_solve_f32(powernet_solver* solver, powernet_slot_f32* slot) {
  return solve_slot<float>(solver, slot);
}

powernet_status powernet_solve_f64(powernet_solver* solver, powernet_slot_f64* slot) {
  return solve_slot<double>(solver, slot);
}

powernet_status powernet_solve_interference_f32(const powernet_options* options,
                                                powernet_interference_f32* problem) {
  return solve_matrix<float>(options, problem);
}

powernet_status powernet_solve_interference_f64(const powernet_options* options,
                                                powernet_interference_f64* problem) {
  return solve_matrix<double>(options, problem);
}

powernet_status powernet_solve_cell_free_f32(const powernet_options* options,
                                             powernet_cell_free_f32* problem) {
  return solve_without_cells<float>(options, problem);
}

powernet_status powernet_solve_cell_free_f64(const powernet_options* options,
                                             powernet_cell_free_f64* problem) {
  return solve_without_cells<double>(options, problem);
}

powernet_status powernet_user_centric_f32(const powernet_cell_free_f32* problem,
                                          int32_t pilot_symbols, int32_t* pilots, uint8_t* serves) {
  return choose_clusters<float>(problem, pilot_symbols, pilots, serves);
}

powernet_status powernet_user_centric_f64(const powernet_cell_free_f64* problem,
                                          int32_t pilot_symbols, int32_t* pilots, uint8_t* serves) {
  return choose_clusters<double>(problem, pilot_symbols, pilots, serves);
}

powernet_status powernet_assign_pilots_f32(int32_t cells, int32_t users, const float* gains,
                                           int32_t pilot_symbols, int32_t* pilots) {
  return assign(cells, users, gains, pilot_symbols, pilots);
}

powernet_status powernet_assign_pilots_f64(int32_t cells, int32_t users, const double* gains,
                                           int32_t pilot_symbols, int32_t* pilots) {
  return assign(cells, users, gains, pilot_symbols, pilots);
}

void powernet_reset(powernet_solver* solver) {
  if (solver) std::visit([](auto& typed) { typed.reset(); }, solver->typed);
}

const char* powernet_last_error(void) { return last_error; }
