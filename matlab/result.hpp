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
    const bool has_pilots = shape_.size() == 3;
    const auto add = [&](Field field, auto* result) {
      using T = std::remove_pointer_t<decltype(result)>;
      const mwSize drops = shape_.back();
      mxAddField(fields, field.name);
      if (!has_pilots && std::string(field.name) == "pilot_mw") return;
      mxSetField(fields, 0, field.name,
                 field.each == table::Each::user
                     ? mxCreateNumericArray(mwSize(shape_.size()), shape_.data(), type, mxREAL)
                 : sizeof(T) == 1
                     ? mxCreateLogicalMatrix(drops, 1)
                     : mxCreateNumericMatrix(
                           drops, 1, std::is_integral_v<T> ? mxDOUBLE_CLASS : type, mxREAL));
    };
    const powernet::Results<Real> results;
    table::each_result(add, results);
    mxAddField(fields, "metadata");
  }

  /// A visitor that gives a C struct's per-user results room for one drop.
  auto room() {
    return [this](Field field, auto& result) {
      if constexpr (std::is_same_v<decltype(result), Real*&>) {
        room_[field.name].resize(rows() * columns());
        result = room_[field.name].data();
      }
    };
  }

  /// A visitor that takes a C struct's results for that drop.
  auto taking(size_t drop) {
    return [this, drop](Field field, auto result) {
      mxArray* array = mxGetField(fields, 0, field.name);
      if constexpr (std::is_pointer_v<decltype(result)>) {
        for (size_t n = 0; n < rows() * columns(); ++n)
          values<Real>(array)[position(rows(), columns(), n, drop)] = result[n];
      } else if (mxIsLogical(array)) {
        values<mxLogical>(array)[drop] = result != 0;
      } else if (mxIsDouble(array)) {
        values<double>(array)[drop] = double(result);
      } else {
        values<float>(array)[drop] = float(result);
      }
    };
  }

  /// Into a further field, counting from 1 as the option does.
  void take_pilots(size_t drop, const int32_t* pilots) {
    if (drop == 0) {
      mxAddField(fields, "pilots");
      mxSetField(fields, 0, "pilots",
                 mxCreateNumericArray(3, shape_.data(), mxDOUBLE_CLASS, mxREAL));
    }
    for (size_t n = 0; n < rows() * columns(); ++n)
      values<double>(mxGetField(fields, 0, "pilots"))[position(rows(), columns(), n, drop)] =
          pilots[n] + 1;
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

  template <class T>
  static T* values(mxArray* array) {
    return static_cast<T*>(mxGetData(array));
  }

  size_t rows() const { return size_t(shape_[0]); }
  size_t columns() const { return shape_.size() == 3 ? size_t(shape_[1]) : 1; }

  std::vector<mwSize> shape_;
  std::map<std::string, std::vector<Real>> room_;
  const powernet_options& options_;
  Warnings& warnings_;
};

}  // namespace
