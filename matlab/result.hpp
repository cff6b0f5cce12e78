// The struct that a call returns, and what its drops together give to warn of.
#pragma once

#include "arguments.hpp"

namespace {

struct Warnings {
  uint64_t doubts = 0;
  int unconverged = 0, infeasible = 0;
};

template <class Real>
class Result {
 public:
  /// `shape` is that of a per-user field, and ends with the drops.
  Result(std::vector<mwSize> shape, const powernet_options& options, Warnings& warnings)
      : shape_(std::move(shape)), options_(options), warnings_(warnings) {
    const char* names[] = {"pilot_mw", "data_mw",   "se",  "sum_se",   "iterations", "converged",
                           "sinr",     "objective", "gap", "feasible", "metadata"};
    fields = mxCreateStructMatrix(1, 1, int(std::size(names)), names);
    const mwSize drops = shape_.back();
    for (const char* name : {"sum_se", "objective", "gap"})
      mxSetField(fields, 0, name, mxCreateNumericMatrix(drops, 1, type, mxREAL));
    for (const char* name : {"converged", "feasible"})
      mxSetField(fields, 0, name, mxCreateLogicalMatrix(drops, 1));
    mxSetField(fields, 0, "iterations", mxCreateDoubleMatrix(drops, 1, mxREAL));
  }

  Real* add_per_user(const char* name) {
    mxSetField(fields, 0, name,
               mxCreateNumericArray(mwSize(shape_.size()), shape_.data(), type, mxREAL));
    return values<Real>(name);
  }

  template <class Slot>
  void note(size_t drop, powernet_status status, const Slot& slot) {
    if (status)
      throw std::invalid_argument("in drop " + std::to_string(drop + 1) + ": " +
                                  powernet_last_error() + " (any indices count from 0)");
    values<Real>("sum_se")[drop] = Real(slot.sum_se);
    values<Real>("objective")[drop] = Real(slot.objective);
    values<Real>("gap")[drop] = Real(slot.gap);
    values<double>("iterations")[drop] = double(slot.iterations);
    values<mxLogical>("feasible")[drop] = slot.feasible;
    values<mxLogical>("converged")[drop] =
        options_.init == POWERNET_INIT_OPEN_LOOP ? bool(slot.feasible) : bool(slot.converged);
    if (drop == 0) mxSetField(fields, 0, "metadata", mxCreateString(slot.metadata));
    if (options_.unchecked) return;
    const bool sets_iterations =
        options_.max_iter >= 0 || (options_.tol == 0 && options_.rtol == 0);
    warnings_.infeasible += !slot.feasible;
    warnings_.unconverged += !slot.converged && !sets_iterations;
  }

  mxArray* fields;

 private:
  static constexpr mxClassID type = sizeof(Real) == 4 ? mxSINGLE_CLASS : mxDOUBLE_CLASS;

  template <class T>
  T* values(const char* name) const {
    return static_cast<T*>(mxGetData(mxGetField(fields, 0, name)));
  }

  std::vector<mwSize> shape_;
  const powernet_options& options_;
  Warnings& warnings_;
};

}  // namespace
