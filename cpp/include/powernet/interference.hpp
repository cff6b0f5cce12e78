// Power control for any SINR of the form signal p / (coupling p + noise), with p in mW.
#pragma once

#include "powernet/types.hpp"

namespace powernet {

constexpr int max_interference_users = 4096;
constexpr int max_budgets = 4096;

/// A batch of networks. Arrays are contiguous and row-major. Nothing is copied or changed.
template <class Real>
struct Interference {
  std::int64_t networks = 1;
  int users = 0, budgets = 0;
  const Real* signal = nullptr;    ///< [network, user]. Zero: the user is inactive
  const Real* coupling = nullptr;  ///< [network, rx, tx], not [tx, rx]. It may have a diagonal
  const Real* noise = nullptr;     ///< [network, user]
  /// [network, user]. Null or infinite: no limit. Every active user needs a limit or a budget.
  const Real* max_power_mw = nullptr;
  const Real* usage = nullptr;      ///< [network, budget, user]: usage p <= budget_mw
  const Real* budget_mw = nullptr;  ///< [network, budget]. Infinite: no budget
  double prelog = 1;                ///< SE = prelog log2(1 + SINR)
  /// As in Problem, but [network, user] or null.
  const Real *weights = nullptr, *min_se = nullptr, *start_mw = nullptr;
  const Real* max_se = nullptr;
  /// For energy efficiency. The circuit power is the whole network's. 0: not given
  double circuit_power_mw = 0, amplifier_efficiency = 1;
};

/// Per-user results are [network, user], and Results::pilot_mw is not written. In an InputError,
/// `element` is the offset inside the network's part of the array that the message names.
template <class Real>
POWERNET_API Report solve_interference(const Interference<Real>& problem, const Settings& settings,
                                       const Results<Real>& results,
                                       const Execution& execution = {});

/// Write each user's SE at `power_mw` to `se`. Both are [network, user]. Limits play no part.
/// `check` is as in Settings.
template <class Real>
POWERNET_API Report interference_efficiency(const Interference<Real>& problem, const Real* power_mw,
                                            Real* se, const Execution& execution = {},
                                            bool check = true);

}  // namespace powernet
