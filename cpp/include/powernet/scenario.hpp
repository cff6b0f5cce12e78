// Random networks: users dropped around base stations, with path loss and shadowing.
#pragma once

#include <vector>

#include "powernet/types.hpp"

namespace powernet {

struct POWERNET_LAYOUT Scenario {
  int cells = 4, users = 10;
  double area_km2 = 1.0;               ///< of a square with one corner at the origin
  std::vector<double> bs_positions_m;  ///< [cell, 2]; empty: a square grid, row by row
  bool wrap_around = true;
  double min_distance_m = 35.0;
  double gain_at_1km_db = -148.1;
  double path_loss_exponent = 3.76;
  double shadowing_db = 7.0;
  /// One probability or [cell, user]. Empty: each user's probability is uniform in [0, 1].
  std::vector<double> activity = {2.0 / 3.0};
};

/// Throw std::invalid_argument, naming the field, unless the scenario makes sense.
POWERNET_API void check(const Scenario& scenario);

/// Fill `gains`, [network, bs, cell, user], with linear gains. Network j depends on `seed` and
/// on `start + j` alone.
template <class Real>
POWERNET_API void sample(const Scenario& scenario, std::int64_t networks, std::uint64_t seed,
                         std::uint64_t start, Real* gains, const Execution& execution = {});

}  // namespace powernet
