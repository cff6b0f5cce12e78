// The MEX gateway over the C interface. powernet_solve.m describes it.
#include <cstdio>

#include "cell_free.hpp"
#include "cellular.hpp"
#include "interference.hpp"

namespace {

mxArray* solve(const mxArray* first, const Keywords& keywords, Warnings& warnings) {
  if (mxIsStruct(first) && mxGetFieldNumber(first, "gains") >= 0) {
    const CellFree request(first, keywords);
    return mxIsSingle(request.gains) ? solve_all<float>(request, powernet_solve_cell_free_f32,
                                                        powernet_user_centric_f32, warnings)
                                     : solve_all<double>(request, powernet_solve_cell_free_f64,
                                                         powernet_user_centric_f64, warnings);
  }
  if (mxIsStruct(first)) {
    const Interference request(first, keywords);
    return mxIsSingle(request.coupling)
               ? solve_all<float>(request, powernet_solve_interference_f32, warnings)
               : solve_all<double>(request, powernet_solve_interference_f64, warnings);
  }
  const Cellular request(first, keywords);
  return mxIsSingle(first) ? solve_all<float>(request, powernet_solve_f32, warnings)
                           : solve_all<double>(request, powernet_solve_f64, warnings);
}

}  // namespace

void mexFunction(int, mxArray* results[], int count, const mxArray* arguments[]) {
  // MATLAB's errors and warnings may not return, so they wait until every destructor has run.
  char message[640] = "";
  Warnings warnings;
  try {
    const Keywords keywords(count, arguments);
    results[0] = solve(arguments[0], keywords, warnings);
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
        "powernet:infeasible", "%d drops miss min_se; they have feasible false and %s",
        warnings.infeasible,
        warnings.drops_targets ? "have given up some targets" : "the powers that come nearest");
  if (warnings.unconverged)
    mexWarnMsgIdAndTxt("powernet:unconverged",
                       "%d drops did not converge, and have the best powers seen; raise max_iter, "
                       "loosen tol or rtol, or use double gains",
                       warnings.unconverged);
}
