// The order in which every CPU team adds, so that all give the same bits.
#pragma once

#include "cpu/simd.hpp"

namespace powernet::detail {
namespace {

/// Over pilots: pilot k goes to partial sum k mod `count`, which suits both layouts.
template <class Real>
struct PartialSums {
  static constexpr int count = 16 / int(sizeof(Real));

  template <class Part>
  static POWERNET_INLINE auto total(Part part) {
    if constexpr (count == 2)
      return part(0) + part(1);
    else
      return (part(0) + part(2)) + (part(1) + part(3));
  }
};

/// Over cells: term(0) to term(count - 1) in turn.
struct SumOfTerms {
  template <class Term>
  POWERNET_INLINE auto operator()(int count, Term term) const {
    auto sum = term(0);
    for (int i = 1; i < count; ++i) sum += term(i);
    return sum;
  }
};

/// The same for ln(1 + term), at one logarithm for many terms. NaN if their product overflows.
template <class Real>
struct SumOfLog1p {
  template <class Term>
  POWERNET_INLINE auto operator()(int count, Term term) const {
    constexpr int together = 16;
    typename Simd<Real>::Vector sum{};
    for (int first = 0; first < count; first += together) {
      auto growth = term(first);
      const int end = first + together < count ? first + together : count;
#pragma GCC unroll 3
      for (int i = first + 1; i < end; ++i) growth = Simd<Real>::fma(growth, term(i) + 1, term(i));
      sum += Simd<Real>::log(growth + 1, growth) + (growth - growth);
    }
    return sum;
  }
};

}  // namespace
}  // namespace powernet::detail
