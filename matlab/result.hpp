// The struct that a call returns, and what its drops together give to warn of.
#pragma once

#include "arguments.hpp"

namespace {

struct Warnings {
  uint64_t doubts = 0;
  int unconverged = 0, infeasible = 0;
  bool drops_targets = false;
};

template <class Real>
class Result {
 public:
  /// `shape` is that of a per-user field, and ends with the drops.
  Result(std::vector<mwSize> shape, const powernet_options& options, Warnings& warnings)
      : shape_(std::move(shape)), options_(options), warnings_(warnings) {
    fields = mxCreateStructMatrix(1, 1, 0, nullptr);
    const auto add = [&](Field field, auto* result) {
      using T = std::remove_pointer_t<decltype(result)>;
      const mwSize drops = shape_.back();
      if (field.each == table::Each::user) return add_array(field.name, shape_, type);
      add_array(field.name, {drops, 1},
                sizeof(T) == 1          ? mxLOGICAL_CLASS
                : std::is_integral_v<T> ? mxDOUBLE_CLASS
                                        : type);
    };
    const powernet::Results<Real> results;
    table::each_result(add, results);
    mxAddField(fields, "metadata");
  }

  /// A further field, or a new shape for one. It ends with the drops.
  void add_array(const char* name, std::vector<mwSize> shape, mxClassID its_type = type) {
    leave_empty(name);
    const auto rank = mwSize(shape.size());
    mxSetField(fields, 0, name,
               its_type == mxLOGICAL_CLASS
                   ? mxCreateLogicalArray(rank, shape.data())
                   : mxCreateNumericArray(rank, shape.data(), its_type, mxREAL));
    extents_[name] = {size_t(shape[0]), shape.size() == 3 ? size_t(shape[1]) : 1};
  }

  void leave_empty(const char* name) {
    if (!extents_.count(name)) return void(mxAddField(fields, name));
    mxDestroyArray(mxGetField(fields, 0, name));
    mxSetField(fields, 0, name, nullptr);
  }

  /// A visitor that gives a C struct's per-user results room for one drop.
  auto room() {
    return [this](Field field, auto& result) {
      if constexpr (std::is_same_v<decltype(result), Real*&>) {
        const auto [rows, columns] = extents_[field.name];
        room_[field.name].resize(rows * columns);
        result = room_[field.name].data();
      }
    };
  }

  /// A visitor that takes a C struct's results for that drop.
  auto taking(size_t drop) {
    return [this, drop](Field field, auto result) {
      if constexpr (std::is_pointer_v<decltype(result)>)
        take(field.name, drop, result);
      else
        put(mxGetField(fields, 0, field.name), drop, double(result));
    };
  }

  /// One drop's row-major values, plus `offset`.
  template <class T>
  void take(const char* name, size_t drop, const T* from, int offset = 0) {
    const auto [rows, columns] = extents_[name];
    mxArray* array = mxGetField(fields, 0, name);
    for (size_t n = 0; n < rows * columns; ++n)
      put(array, position(rows, columns, n, drop), double(from[n]) + offset);
  }

  /// Into a further field, counting from 1 as the option does.
  void take_pilots(size_t drop, const int32_t* pilots) {
    if (drop == 0) add_array("pilots", shape_, mxDOUBLE_CLASS);
    take("pilots", drop, pilots, 1);
  }

  static void require_success(size_t drop, powernet_status status) {
    if (status)
      throw std::invalid_argument("in drop " + std::to_string(drop + 1) + ": " +
                                  powernet_last_error() + " (any indices count from 0)");
  }

  /// Throws if the solve failed, and notes what to warn of.
  template <class Slot>
  void check(size_t drop, powernet_status status, Slot& slot) {
    require_success(drop, status);
    if (options_.init == POWERNET_INIT_OPEN_LOOP) slot.converged = slot.feasible != 0;
    if (drop == 0) mxSetField(fields, 0, "metadata", mxCreateString(slot.metadata));
    if (options_.unchecked) return;
    const bool sets_iterations =
        options_.max_iter >= 0 || (options_.tol == 0 && options_.rtol == 0);
    warnings_.drops_targets = options_.infeasible == POWERNET_INFEASIBLE_DROP;
    warnings_.infeasible += !slot.feasible;
    warnings_.unconverged += !slot.converged && !sets_iterations;
  }

  mxArray* fields;

 private:
  static constexpr mxClassID type = sizeof(Real) == 4 ? mxSINGLE_CLASS : mxDOUBLE_CLASS;

  static void put(mxArray* array, size_t index, double value) {
    if (mxIsLogical(array))
      static_cast<mxLogical*>(mxGetData(array))[index] = value != 0;
    else if (mxIsDouble(array))
      static_cast<double*>(mxGetData(array))[index] = value;
    else
      static_cast<float*>(mxGetData(array))[index] = float(value);
  }

  std::map<std::string, std::pair<size_t, size_t>> extents_;  // of one drop
  std::vector<mwSize> shape_;
  std::map<std::string, std::vector<Real>> room_;
  const powernet_options& options_;
  Warnings& warnings_;
};

}  // namespace
