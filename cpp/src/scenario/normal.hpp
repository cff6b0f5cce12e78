// Standard normal numbers by the ziggurat method. std::normal_distribution would be slower, and
// its numbers differ between standard libraries.
#pragma once

#include <cmath>

#include "kernel/common/random.hpp"

namespace powernet::detail {

class Normal {
 public:
  /// Stack layers of equal area under the density. The lowest includes the tail.
  Normal() {
    const double tail_area = std::sqrt(std::acos(0.0)) * std::erfc(tail_start / std::sqrt(2.0));
    const double area = tail_start * density(tail_start) + tail_area;
    edge_[0] = area / density(tail_start);
    edge_[1] = tail_start;
    for (int i = 2; i < layers; ++i)
      edge_[i] = std::sqrt(-2 * std::log(area / edge_[i - 1] + density(edge_[i - 1])));
    for (int i = 0; i <= layers; ++i) height_[i] = density(edge_[i]), unit_[i] = edge_[i] * 0x1p-52;
  }

  double operator()(Random& random) const {
    const Drawn drawn = draw(random);
    if (__builtin_expect(drawn.inside, true)) return drawn.x;
    Random copy = random;  // so that the caller's can stay in a register
    const double x = from_edges(drawn.x, drawn.layer, copy);
    random = copy;
    return x;
  }

 private:
  static constexpr int layers = 256;
  static constexpr double tail_start = 3.6541528853610088;  // makes the top layer close exactly

  static double density(double x) { return std::exp(-x * x / 2); }

  struct Drawn {
    double x;
    std::size_t layer;
    bool inside;  // the layer above, and so surely under the density
  };

  Drawn draw(Random& random) const {
    const std::uint64_t bits = random.bits(), layer = bits % layers;
    const double x = double(std::int64_t(bits) >> 11) * unit_[layer];
    return {x, layer, std::abs(x) < edge_[layer + 1]};
  }

  __attribute__((noinline, cold)) double from_edges(double x, std::size_t layer,
                                                    Random& random) const {
    if (layer == 0) return std::copysign(from_tail(random), x);
    const double y = height_[layer] + random.uniform() * (height_[layer + 1] - height_[layer]);
    return y < density(x) ? x : (*this)(random);
  }

  static double from_tail(Random& random) {
    for (;;) {
      const double beyond = -std::log(1 - random.uniform()) / tail_start;
      if (-2 * std::log(1 - random.uniform()) > beyond * beyond) return tail_start + beyond;
    }
  }

  double edge_[layers + 1] = {}, height_[layers + 1] = {}, unit_[layers + 1] = {};
};

}  // namespace powernet::detail
