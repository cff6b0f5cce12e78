// The MEX gateway over the C interface. powernet_solve.m describes it.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <limits>
#include <map>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "mex.h"
#include "powernet/powernet.h"

namespace {

void require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument(message);
}

void require_real(const mxArray* array, const std::string& name) {
  require(array && (mxIsNumeric(array) || mxIsLogical(array)) && !mxIsComplex(array) &&
              !mxIsSparse(array),
          name + " must be real and full");
}

double element(const mxArray* array, size_t index) {
  const auto as = [&](auto type) {
    return double(static_cast<decltype(type)*>(mxGetData(array))[index]);
  };
  switch (mxGetClassID(array)) {
      // clang-format off
    case mxSINGLE_CLASS: return as(float{});
    case mxLOGICAL_CLASS: return as(mxLogical{});
    case mxINT8_CLASS: return as(int8_t{});
    case mxUINT8_CLASS: return as(uint8_t{});
    case mxINT16_CLASS: return as(int16_t{});
    case mxUINT16_CLASS: return as(uint16_t{});
    case mxINT32_CLASS: return as(int32_t{});
    case mxUINT32_CLASS: return as(uint32_t{});
    case mxINT64_CLASS: return as(int64_t{});
    case mxUINT64_CLASS: return as(uint64_t{});
    default: return as(double{});
      // clang-format on
  }
}

// MATLAB drops trailing axes of length 1.
size_t extent(const mxArray* array, size_t axis) {
  return axis < size_t(mxGetNumberOfDimensions(array)) ? size_t(mxGetDimensions(array)[axis]) : 1;
}

double number(const mxArray* value, const std::string& name) {
  require(mxIsNumeric(value) && !mxIsComplex(value) && mxGetNumberOfElements(value) == 1,
          name + " must be one real number");
  return mxGetScalar(value);
}

int32_t whole(double value, const std::string& name, int least = 0) {
  require(value >= least && value <= INT32_MAX && value == std::floor(value),
          name + " must be whole, at least " + std::to_string(least) + " and at most " +
              std::to_string(INT32_MAX));
  return int32_t(value);
}

uint64_t seed_of(const mxArray* value) {
  const double seed = number(value, "seed");
  if (mxGetClassID(value) == mxUINT64_CLASS) return *static_cast<uint64_t*>(mxGetData(value));
  require(seed >= 0 && seed <= 0x1p53 && seed == std::floor(seed),
          "seed must be whole and from 0 to 2^53, or a uint64");
  return uint64_t(seed);
}

std::string word(const mxArray* value, const std::string& name) {
  // Double quotes and name=value make string objects, which only MATLAB itself can read.
  mxArray *given = const_cast<mxArray*>(value), *letters = given;
  if (mxIsClass(value, "string") && mxGetNumberOfElements(value) == 1)
    require(!mexCallMATLABWithTrap(1, &letters, 1, &given, "char"), name + " is a missing string");
  char text[64];
  require(mxIsChar(letters) && mxGetString(letters, text, sizeof text) == 0,
          name + " must be a short word");
  return text;
}

int32_t choice(const mxArray* value, const std::string& name, std::vector<std::string> words) {
  const auto found = std::find(words.begin(), words.end(), word(value, name));
  std::string listing;
  for (const std::string& option : words) listing += " '" + option + "'";
  require(found != words.end(), name + " must be one of" + listing);
  return int32_t(found - words.begin());
}

/// The checked arguments of a call.
struct Request {
  Request(int count, const mxArray* arguments[]) {
    require(count % 2 == 1, "usage: s = powernet_solve(gains, 'name', value, ...)");
    require_real(gains = arguments[0], "gains");
    require(mxIsDouble(gains) || mxIsSingle(gains), "gains must be single or double");
    cells = extent(gains, 1), users = extent(gains, 2), drops = extent(gains, 3);
    require(extent(gains, 0) == cells && mxGetNumberOfDimensions(gains) <= 4,
            "gains must be (bs, cell, user[, drop]) with a BS for each cell; see permute");
    powernet_options_init(&options);
    options.alpha = 1;
    std::set<std::string> names;
    for (int i = 1; i < count; i += 2)
      read(*names.insert(word(arguments[i], "a name")).first, arguments[i + 1]);
    require(names.count("p0_dbm") || !names.count("alpha"), "alpha needs p0_dbm");
    if (names.count("p0_dbm")) {
      for (const std::string name :
           {"init", "method", "objective", "min_se", "weights", "starts", "max_iter"})
        require(!names.count(name), name + " is for the solvers, and p0_dbm is open-loop control");
      options.init = POWERNET_INIT_OPEN_LOOP, options.max_iter = 0, options.tol = 0;
    }
    if (per_user.count("pilots")) settle_pilot_length(per_user["pilots"]);
  }

  bool sets_the_iterations() const {
    return options.max_iter >= 0 || (options.tol == 0 && options.rtol == 0);
  }

  const mxArray* gains;
  size_t cells, users, drops;
  powernet_options options;
  std::map<std::string, const mxArray*> per_user;

 private:
  void read(const std::string& name, const mxArray* value) {
    const std::map<std::string, int32_t*> counts{{"antennas", &options.antennas},
                                                 {"coherence_symbols", &options.coherence_symbols},
                                                 {"pilot_symbols", &options.pilot_symbols},
                                                 {"starts", &options.starts},
                                                 {"max_iter", &options.max_iter}};
    const bool per_user_option = name == "max_power_mw" || name == "weights" ||
                                 name == "pilot_mw" || name == "pilots" || name == "min_se";
    if ((per_user_option || name == "init") && mxIsDouble(value) && mxIsEmpty(value)) return;
    if (counts.count(name)) {
      *counts.at(name) = whole(number(value, name), name);
    } else if (name == "seed") {
      options.seed = seed_of(value);
    } else if (name == "noise_dbm") {
      options.noise_dbm = number(value, name);
    } else if (name == "circuit_power_mw" || name == "amplifier_efficiency") {
      double& field = name[0] == 'c' ? options.circuit_power_mw : options.amplifier_efficiency;
      require((field = number(value, name)) > 0, name + " must be positive");
    } else if (name == "p0_dbm" || name == "alpha") {
      (name == "alpha" ? options.alpha : options.p0_dbm) = number(value, name);
    } else if (name == "scheme") {
      options.scheme = choice(value, name, {"mr", "zf"});
    } else if (name == "tol") {
      require((options.tol = number(value, name)) >= 0, "tol must not be negative");
    } else if (name == "rtol") {
      require((options.rtol = number(value, name)) >= 0, "rtol must not be negative");
      // The C interface reads zero as not given.
      options.rtol = std::max(options.rtol, std::numeric_limits<double>::min());
    } else if (name == "check") {
      require_real(value, name);
      const double flag = mxGetNumberOfElements(value) == 1 ? element(value, 0) : -1;
      require(flag == 0 || flag == 1, "check must be true or false");
      options.unchecked = flag == 0;
    } else if (name == "method") {
      options.method = choice(value, name, {"mm", "wmmse"});
    } else if (name == "objective") {
      options.objective =
          choice(value, name, {"sum", "max_product", "max_min", "min_power", "energy_efficiency"});
    } else if (name == "init" && mxIsStruct(value) && mxGetNumberOfElements(value) == 1) {
      options.init = POWERNET_INIT_WARM;
      for (const std::string field : {"pilot_mw", "data_mw"})
        add("init." + field, mxGetField(value, 0, field.c_str()));
    } else if (name == "init") {
      options.init = POWERNET_INIT_FULL + choice(value, name, {"full", "random"});
    } else {
      require(per_user_option, "there is no option '" + name + "'; see help powernet_solve");
      add(name, value);
    }
  }

  void add(const std::string& name, const mxArray* value) {
    require_real(value, name);
    const size_t size = mxGetNumberOfElements(value);
    require(size == 1 || (extent(value, 0) == cells && extent(value, 1) == users &&
                          (size == cells * users || size == cells * users * drops)),
            name + " must be one number, (cell, user) or (cell, user, drop)");
    per_user[name] = value;
  }

  void settle_pilot_length(const mxArray* pilots) {
    int32_t last = int32_t(users);
    for (size_t i = 0; i < mxGetNumberOfElements(pilots); ++i)
      last = std::max(last, whole(element(pilots, i), "pilots", 1));
    if (options.pilot_symbols == 0) options.pilot_symbols = last;
  }
};

/// The column-major place in (cell, user, drop) of row-major slot `n`.
size_t place(const Request& request, size_t n, size_t drop) {
  return (drop * request.users + n % request.users) * request.cells + n / request.users;
}

/// One drop's values in row-major order, or nothing if the option was not given.
template <class T>
std::vector<T> gathered(const Request& request, const char* name, size_t drop, int offset = 0) {
  const auto found = request.per_user.find(name);
  std::vector<T> values(found == request.per_user.end() ? 0 : request.cells * request.users);
  for (size_t n = 0; n < values.size(); ++n) {
    const size_t index = place(request, n, drop) % mxGetNumberOfElements(found->second);
    values[n] = T(element(found->second, index) - offset);
  }
  return values;
}

template <class T>
const T* or_null(const std::vector<T>& values) {
  return values.empty() ? nullptr : values.data();
}

/// What the drops together give to warn of.
struct Warnings {
  uint64_t doubts = 0;
  int unconverged = 0, infeasible = 0;
};

template <class Real, class Slot>
mxArray* solve_all(const Request& request, powernet_status (*solve)(powernet_solver*, Slot*),
                   Warnings& warnings) {
  const size_t cells = request.cells, slots = cells * request.users;
  powernet_solver* created;
  if (powernet_create(whole(double(cells), "cells"), whole(double(request.users), "users"),
                      8 * sizeof(Real), &request.options, &created))
    throw std::invalid_argument(powernet_last_error());
  const std::unique_ptr<powernet_solver, void (*)(powernet_solver*)> solver(created,
                                                                            powernet_destroy);
  const char* names[] = {"pilot_mw", "data_mw",   "se",  "sum_se",   "iterations", "converged",
                         "sinr",     "objective", "gap", "feasible", "metadata"};
  mxArray* result = mxCreateStructMatrix(1, 1, int(std::size(names)), names);
  const auto field = [&](const char* name, mxArray* array) {
    mxSetField(result, 0, name, array);
    return mxGetData(array);
  };
  const mwSize shape[] = {mwSize(cells), mwSize(request.users), mwSize(request.drops)};
  const mxClassID type = mxGetClassID(request.gains);
  const auto grid = [&](const char* name) {
    return static_cast<Real*>(field(name, mxCreateNumericArray(3, shape, type, mxREAL)));
  };
  const auto column = [&](const char* name) {
    return static_cast<Real*>(field(name, mxCreateNumericMatrix(shape[2], 1, type, mxREAL)));
  };
  const auto flags = [&](const char* name) {
    return static_cast<mxLogical*>(field(name, mxCreateLogicalMatrix(shape[2], 1)));
  };
  Real* const grids[] = {grid("pilot_mw"), grid("data_mw"), grid("se"), grid("sinr")};
  Real *sum_se = column("sum_se"), *objective = column("objective"), *gap = column("gap");
  mxLogical *converged = flags("converged"), *feasible = flags("feasible");
  auto* iterations =
      static_cast<double*>(field("iterations", mxCreateDoubleMatrix(shape[2], 1, mxREAL)));

  const auto* stored = static_cast<const Real*>(mxGetData(request.gains));
  std::vector<Real> gains(cells * slots), out(std::size(grids) * slots);
  for (size_t drop = 0; drop < request.drops; ++drop) {
    for (size_t i = 0; i < gains.size(); ++i)
      gains[i] = stored[place(request, i % slots, drop) * cells + i / slots];
    const auto values = [&](const char* name) { return gathered<Real>(request, name, drop); };
    const auto weights = values("weights"), limits_mw = values("max_power_mw"),
               held_mw = values("pilot_mw"), min_se = values("min_se"),
               start_pilot_mw = values("init.pilot_mw"), start_data_mw = values("init.data_mw");
    const auto pilots = gathered<int32_t>(request, "pilots", drop, 1);
    Slot slot;
    powernet_slot_init(&slot);
    slot.gains = gains.data();
    slot.weights = or_null(weights);
    slot.max_power_mw = or_null(limits_mw);
    slot.fixed_pilot_mw = or_null(held_mw);
    slot.start_pilot_mw = or_null(start_pilot_mw);
    slot.start_data_mw = or_null(start_data_mw);
    slot.min_se = or_null(min_se);
    slot.pilots = or_null(pilots);
    slot.pilot_mw = &out[0], slot.data_mw = &out[slots], slot.se = &out[2 * slots];
    slot.sinr = &out[3 * slots];
    if (solve(solver.get(), &slot))
      throw std::invalid_argument("in drop " + std::to_string(drop + 1) + ": " +
                                  powernet_last_error() + " (any indices count from 0)");
    for (size_t i = 0; i < out.size(); ++i)
      grids[i / slots][place(request, i % slots, drop)] = out[i];
    sum_se[drop] = Real(slot.sum_se), objective[drop] = Real(slot.objective);
    gap[drop] = Real(slot.gap), iterations[drop] = slot.iterations;
    converged[drop] =
        request.options.init == POWERNET_INIT_OPEN_LOOP ? slot.feasible : slot.converged,
    feasible[drop] = slot.feasible;
    if (drop == 0) mxSetField(result, 0, "metadata", mxCreateString(slot.metadata));
    warnings.infeasible += !slot.feasible && !request.options.unchecked;
    warnings.doubts |= slot.doubts;
    warnings.unconverged +=
        !slot.converged && !request.sets_the_iterations() && !request.options.unchecked;
  }
  return result;
}

}  // namespace

void mexFunction(int, mxArray* results[], int count, const mxArray* arguments[]) {
  // MATLAB's errors and warnings may not return, so they wait until every destructor has run.
  char message[640] = "";
  Warnings warnings;
  try {
    const Request request(count, arguments);
    results[0] = mxIsSingle(request.gains)
                     ? solve_all<float>(request, powernet_solve_f32, warnings)
                     : solve_all<double>(request, powernet_solve_f64, warnings);
  } catch (const std::exception& error) {
    std::snprintf(message, sizeof message, "%s", error.what());
  }
  if (*message) mexErrMsgIdAndTxt("powernet:badInput", "%s", message);
  if (warnings.doubts & POWERNET_GAINS_ABOVE_ONE)
    mexWarnMsgIdAndTxt("powernet:gainsAboveOne",
                       "some gains exceed 1; if they are divided by the noise, set noise_dbm to 0");
  if (warnings.doubts & POWERNET_AXES_LOOK_SWAPPED)
    mexWarnMsgIdAndTxt("powernet:axes", "the bs and cell axes of gains look swapped");
  if (warnings.infeasible)
    mexWarnMsgIdAndTxt(
        "powernet:infeasible",
        "%d drops miss min_se; they have feasible false and the powers that come nearest",
        warnings.infeasible);
  if (warnings.unconverged)
    mexWarnMsgIdAndTxt("powernet:unconverged",
                       "%d drops did not converge, and have the best powers seen; raise max_iter, "
                       "loosen tol or rtol, or use double gains",
                       warnings.unconverged);
}
