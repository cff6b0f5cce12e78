// Power control for cell-free networks, in which several access points (APs) serve each user.
//
// A System gives the link, the scheme and the powers. Its antennas, bs_power_mw and
// circuit_power_mw are an AP's, and both zero-forcing schemes null all pilots.
#pragma once

#include "powernet/types.hpp"

namespace powernet {

/// With max_users, the size limit of one network. There are at most max_users pilots, too.
constexpr int max_aps = 4096;

/// A batch of networks. Arrays are contiguous and row-major. Nothing is copied or changed.
template <class Real>
struct CellFree {
  std::int64_t networks = 1;
  int users = 0, aps = 0;
  const Real* gains = nullptr;           ///< [network, user, ap], linear
  const std::uint8_t* serves = nullptr;  ///< [network, user, ap], 0 or 1. Null: all serve all
  const std::int32_t* pilots = nullptr;  ///< [network, user], from 0. Null: user k sends pilot k
  /// As in Problem, but [network, user] or null.
  const Real *max_power_mw = nullptr, *pilot_mw = nullptr, *weights = nullptr;
  const Real *min_se = nullptr, *max_se = nullptr, *start_pilot_mw = nullptr;
  const Real* start_data_mw = nullptr;  ///< [network, user]; on the downlink [network, user, ap]
  /// [ap] or null: each AP's own, in all networks. The System's must be the largest of them.
  const std::int32_t* antennas = nullptr;
  const Real* bs_power_mw = nullptr;
};

/// Per-user results are [network, user], but the downlink's data_mw is [network, user, ap]. The
/// uplink decodes with the best weights. In an InputError, `element` is the offset inside the
/// network's part of the array that the message names.
template <class Real>
POWERNET_API Report solve_cell_free(const CellFree<Real>& problem, const System& system,
                                    const Settings& settings, const Results<Real>& results,
                                    const Execution& execution = {});

/// Write each user's SE at these powers to `se`, [network, user]. The powers are shaped like a
/// start. Limits play no part, and neither does a link that does not serve.
template <class Real>
POWERNET_API Report cell_free_efficiency(const CellFree<Real>& problem, const Real* pilot_mw,
                                         const Real* data_mw, const System& system, Real* se,
                                         const Execution& execution = {}, bool check = true);

/// Write the uplink's best weights at these powers to `weights`, [network, user, ap]. They are for
/// each AP's output with its MMSE estimate of the channel, and a user's largest has the size 1.
template <class Real>
POWERNET_API Report decoding_weights(const CellFree<Real>& problem, const Real* pilot_mw,
                                     const Real* data_mw, const System& system, Real* weights,
                                     const Execution& execution = {});

/// Choose `pilots`, [network, user], and `serves`, [network, user, ap], for user-centric clusters.
/// Where `problem` has pilots, they are kept. Of the rest only the gains play a part, and all
/// arrays are on the host.
template <class Real>
POWERNET_API void user_centric(const CellFree<Real>& problem, int pilot_symbols,
                               std::int32_t* pilots, std::uint8_t* serves,
                               const Execution& execution = {});

}  // namespace powernet
