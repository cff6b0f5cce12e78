// MATLAB's values, and a call's names and values.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "../cpp/src/host/choices.hpp"
#include "../cpp/src/host/fields.hpp"
#include "mex.h"
#include "powernet/powernet.h"

namespace {

namespace table = powernet::detail;
using table::Field;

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

/// The column-major position in (row, column, drop) of a drop's row-major element `n`.
size_t position(size_t rows, size_t columns, size_t n, size_t drop) {
  return (drop * columns + n % columns) * rows + n / columns;
}

/// One drop's values less `offset`, in row-major order, or nothing without an array.
template <class T>
std::vector<T> by_rows(const mxArray* array, size_t rows, size_t columns, size_t drop,
                       int offset = 0) {
  std::vector<T> values(array ? rows * columns : 0);
  for (size_t n = 0; n < values.size(); ++n) {
    const size_t index = position(rows, columns, n, drop) % mxGetNumberOfElements(array);
    values[n] = T(element(array, index) - offset);
  }
  return values;
}

template <class T>
const T* or_null(const std::vector<T>& values) {
  return values.empty() ? nullptr : values.data();
}

/// Keeps one drop's arrays in the C interface's order, for a struct to point to.
struct DropInputs {
  template <class T>
  void point(const T*& input, const mxArray* array, size_t rows, size_t columns, int offset = 0) {
    const auto values =
        std::make_shared<std::vector<T>>(by_rows<T>(array, rows, columns, drop, offset));
    kept.push_back(values);
    input = or_null(*values);
  }

  size_t drop;
  std::vector<std::shared_ptr<void>> kept{};
};

void check_vector(const mxArray* value, const std::string& name, size_t length, size_t drops,
                  const std::string& axis) {
  require_real(value, name);
  const size_t size = mxGetNumberOfElements(value), rows = extent(value, 0);
  require(size == 1 || (size == length && (rows == length || rows == 1)) ||
              (size == length * drops && rows == length),
          name + " must be one number, (" + axis + ") or (" + axis + ", drop)");
}

void check_matrix(const mxArray* value, size_t rows, size_t columns, size_t drops,
                  const std::string& message) {
  require(extent(value, 0) == rows && extent(value, 1) == columns &&
              mxGetNumberOfDimensions(value) <= 3 &&
              (extent(value, 2) == 1 || extent(value, 2) == drops),
          message);
}

bool is_word(const mxArray* value) { return mxIsChar(value) || mxIsClass(value, "string"); }

/// What the caller knows a per-user input as.
std::string shown(const std::string& name) {
  return name.rfind("start_", 0) == 0 ? "init." + name.substr(6) : name;
}

/// What follows the first argument. The model checks the arrays.
struct Keywords {
  Keywords(int count, const mxArray* arguments[]) {
    require(count % 2 == 1, "usage: s = powernet_solve(gains, 'name', value, ...)");
    powernet_options_init(&options);
    options.alpha = 1;
    for (int i = 1; i < count; i += 2)
      read(*names.insert(word(arguments[i], "a name")).first, arguments[i + 1]);
    if (!names.count("p0_dbm")) {
      refuse({"alpha", "resource_blocks"}, " needs p0_dbm");
      return;
    }
    refuse({"init", "method", "objective", "min_se", "weights", "starts", "max_iter"},
           " is for the solvers, and p0_dbm is open-loop control");
    options.init = POWERNET_INIT_OPEN_LOOP, options.max_iter = 0, options.tol = 0;
  }

  void refuse(const std::vector<std::string>& these, const std::string& why) const {
    for (const std::string& name : these) require(!names.count(name), name + why);
  }

  /// Values for each of so many stations.
  void check_per_cell(size_t count, const std::string& station) const {
    for (const auto& [name, value] : per_cell) {
      require(mxGetNumberOfElements(value) == count &&
                  std::max(extent(value, 0), extent(value, 1)) == count,
              name + " must be one number, or a vector with one for each " + station);
    }
  }

  /// Unless it is given, the pilot length is the highest pilot, and at least `least`.
  void settle_pilot_length(size_t least) {
    if (!per_user.count("pilots")) return;
    const mxArray* pilots = per_user["pilots"];
    int32_t last = int32_t(least);
    for (size_t i = 0; i < mxGetNumberOfElements(pilots); ++i)
      last = std::max(last, whole(element(pilots, i), "pilots", 1));
    if (options.pilot_symbols == 0) options.pilot_symbols = last;
  }

  powernet_options options;
  std::map<std::string, const mxArray*> per_user, per_cell;
  bool assigns_pilots = false;

 private:
  void read(const std::string& name, const mxArray* value) {
    bool of_users = false, of_cells = false;
    powernet::Problem<double> problem;
    const auto find = [&](Field field, auto&) {
      (field.each == table::Each::cell ? of_cells : of_users) |= name == field.name;
    };
    table::each_per_user_input(find, problem);
    of_users &= name.rfind("start_", 0) != 0;  // those come with init
    if (name == "p0_dbm" && mxGetNumberOfElements(value) <= 1) of_users = false;
    if ((of_users || name == "init") && mxIsDouble(value) && mxIsEmpty(value)) return;
    if (name == "pilots" && is_word(value)) {
      assigns_pilots = choice(value, name, {"auto"}) == 0;
    } else if (of_cells && mxGetNumberOfElements(value) > 1) {
      read_per_cell(name, value);
    } else if (of_users) {
      per_user[name] = value;
    } else if (name == "init") {
      read_init(value);
    } else if (name == "check") {
      require_real(value, name);
      const double flag = mxGetNumberOfElements(value) == 1 ? element(value, 0) : -1;
      require(flag == 0 || flag == 1, "check must be true or false");
      options.unchecked = flag == 0;
    } else {
      read_option(name, value);
    }
  }

  /// The options get the largest.
  void read_per_cell(const std::string& name, const mxArray* value) {
    require_real(value, name);
    per_cell[name] = value;
    if (name == "antennas") options.antennas = 0;
    for (size_t i = 0; i < mxGetNumberOfElements(value); ++i) {
      if (name == "antennas")
        options.antennas = std::max(options.antennas, whole(element(value, i), name, 1));
      else
        options.bs_power_mw = std::max(options.bs_power_mw, element(value, i));
    }
  }

  void read_init(const mxArray* value) {
    if (!mxIsStruct(value) || mxGetNumberOfElements(value) != 1) {
      options.init = POWERNET_INIT_FULL + choice(value, "init", {"full", "random"});
      return;
    }
    options.init = POWERNET_INIT_WARM;
    require(mxGetField(value, 0, "data_mw"),
            "init must be an earlier result, with init.pilot_mw and init.data_mw");
    for (const std::string field : {"pilot_mw", "data_mw"})
      per_user["start_" + field] = mxGetField(value, 0, field.c_str());
  }

  void read_option(const std::string& name, const mxArray* value) {
    bool known = false;
    const auto take = [&](Field field, auto& option, auto type) {
      using T = decltype(type);
      if (name != field.name) return;
      known = true;
      if constexpr (std::is_enum_v<T>) {
        option = choice(value, name, table::names_of(type));
      } else if constexpr (std::is_same_v<T, uint64_t>) {
        option = seed_of(value);
      } else if constexpr (std::is_integral_v<T>) {
        option = whole(number(value, name), name);
      } else {
        option = number(value, name);
        // The C interface would take these for not given.
        const bool zero_too = field.absent == table::Absent::zero || name == "amplifier_efficiency";
        require(!zero_too || option > 0, name + " must be positive");
        require(field.absent != table::Absent::negative || option >= 0,
                name + " must not be negative");
      }
    };
    const powernet::System system;
    const powernet::Settings settings;
    table::each_system_field(take, options, system);
    table::each_setting(true, take, options, settings);
    require(known, "there is no option '" + name + "'; see help powernet_solve");
    if (name == "rtol") options.rtol = std::max(options.rtol, std::numeric_limits<double>::min());
  }

  std::set<std::string> names;
};

}  // namespace
