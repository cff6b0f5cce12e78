// A scenario's distances and mean gains, for a number or a vector of them.
#pragma once

#include "kernel/common/portable.hpp"

namespace powernet::detail {

struct Point {
  double x_m, y_m;
};

struct PathLoss {
  double wrap_m;  // infinite without wrap-around
  double level_at_1km, exponent;

  template <class Number>
  POWERNET_INLINE Number squared_distance(Number dx_m, Number dy_m) const {
    const auto square = [&](Number signed_m) INLINED {
      const Number direct_m = signed_m > -signed_m ? signed_m : -signed_m,
                   around_m = wrap_m - direct_m;
      const Number shorter_m = around_m < direct_m ? around_m : direct_m;
      return shorter_m * shorter_m;
    };
    return square(dx_m) + square(dy_m);
  }

  /// The natural logarithm of the gain, from that of the squared distance in km.
  template <class Number>
  POWERNET_INLINE Number level(Number log_squared_km2) const {
    return level_at_1km - exponent / 2 * log_squared_km2;
  }
};

}  // namespace powernet::detail
