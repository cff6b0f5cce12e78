// Power control for one network, slot after slot, on the calling thread.
#pragma once

#include <memory>
#include <vector>

#include "powernet/types.hpp"

namespace powernet {

/// One slot's inputs, borrowed for the call. All but `gains` may be null. Most are [cell, user].
template <class Real>
struct Slot {
  const Real* gains = nullptr;  ///< [bs, cell, user], linear, row-major
  const Real* weights = nullptr;
  const Real* max_power_mw = nullptr;
  const Real* fixed_pilot_mw = nullptr;  ///< hold the pilot powers and optimise data powers only
  const std::int32_t* pilots = nullptr;  ///< from 0 to below the pilot length
  const Real* start_pilot_mw = nullptr;  ///< for Init::given, or for Init::warm in place of the
  const Real* start_data_mw = nullptr;   ///< last solution
  const Real* min_se = nullptr;          ///< b/s/Hz. Zero is no target
  const Real *p0_dbm = nullptr, *resource_blocks = nullptr;  ///< as in Problem
  /// These two are [cell]. The System's must be the largest of them.
  const std::int32_t* antennas = nullptr;
  const Real* bs_power_mw = nullptr;
  const Real* max_se = nullptr;  ///< as in Problem
};

template <class Real>
struct Solution {
  std::vector<Real> pilot_mw, data_mw;  ///< [cell, user]
  std::vector<Real> se;                 ///< [cell, user], b/s/Hz
  Real sum_se = 0;                      ///< b/s/Hz
  int iterations = 0;
  bool converged = false;
  Report report;
  std::vector<Real> sinr{};  ///< [cell, user], linear
  Real objective = 0;        ///< as Objective describes it
  Real gap = 0;              ///< the optimum is proven within it. NaN if none is known
  bool feasible = false;     ///< every target is met, or there is none
  std::string metadata{};    ///< JSON: the version, the system and the settings
};

/// Owns all the memory for one shape, so a successful solve allocates nothing. Use one solver from
/// one thread at a time; separate solvers share nothing. Real is float or double.
template <class Real>
class POWERNET_API POWERNET_LAYOUT Solver {
 public:
  /// The pilot length is `system.pilot_symbols` where set, and otherwise `users`. With Init::warm,
  /// each solve starts from the last solution. Bad settings throw std::invalid_argument.
  Solver(int cells, int users, const System& system = {}, const Settings& settings = {});
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();

  /// The result lives in the solver until the next solve. Bad input throws InputError or
  /// std::invalid_argument, and leaves the last solution as it was.
  const Solution<Real>& solve(const Slot<Real>& slot);
  const Solution<Real>& solve(const Real* gains) { return solve(Slot<Real>{gains}); }

  /// Forget the last solution, so that the next solve starts cold.
  void reset();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace powernet
