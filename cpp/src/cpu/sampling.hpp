// The sampler's vector work, to about 1e-14.
#pragma once

#include "cpu/kernel.hpp"
#include "cpu/pack.hpp"

namespace powernet::detail {
namespace {

/// Several vectors at a time hide the latency of the polynomials.
template <class Function>
POWERNET_INLINE void apply(double* values, std::size_t count, Function function) {
  using Math = PackMath<double, 4>;
  constexpr std::size_t together = 4 * Simd<double>::lanes;
  static_assert(Sampling::granule % together == 0);
  for (std::size_t i = 0; i < count; i += together) {
    auto pack = Math::load(values + i);
#pragma GCC unroll 4
    for (auto& x : pack.part) x = function(x);
    Math::store(values + i, pack);
  }
}

void mean_levels(const PathLoss law, Point station, const double* x_m, const double* y_m,
                 std::size_t count, double* levels) {
  using One = Simd<double>;
  for (std::size_t i = 0; i < count; i += One::lanes) {
    const auto squared_m2 =
        law.squared_distance(One::load(x_m + i) - station.x_m, One::load(y_m + i) - station.y_m);
    One::store(levels + i, squared_m2 * 1e-6);
  }
  apply(levels, count, [&](auto x) INLINED { return law.level(One::log(x, x - 1)); });
}

constexpr double factorial(int n) { return n ? n * factorial(n - 1) : 1; }

void exponentials(double* values, std::size_t count) {
  using One = Simd<double>;
  apply(values, count, [](One::Vector level) INLINED {
    // x = n ln 2 + r. Adding the shifter rounds to a whole n, and leaves it in the lowest bits.
    const auto x = One::max(level, One::splat(-750)), shifter = One::splat(0x1.8p52);
    const auto shifted = One::fma(x, One::splat(1.4426950408889634), shifter),
               n = shifted - shifter;
    const auto r = One::fma(n, One::splat(-0.69314718055994531), x);
    const auto series = One::polynomial<12>(r, [](auto i) INLINED {
      constexpr double coefficient = 1 / factorial(decltype(i)::value);
      return coefficient;
    });
    // 2^(n + 64) is normal even where the result is not.
    return series * One::Vector((One::Bits(shifted) + 1023 + 64) << 52) * 0x1p-64;
  });
}

}  // namespace
}  // namespace powernet::detail
