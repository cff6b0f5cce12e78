// Arrays of any length in the vector lanes of one core. kernel/common/team.hpp describes the
// interface.
#pragma once

#include "cpu/pack.hpp"

namespace powernet::detail {
namespace {

template <class Real>
class CpuRows {
  using One = Simd<Real>;
  using Vector = typename One::Vector;
  using Math = PackMath<Real, 2>;
  using Value = typename Math::Value;

 public:
  static constexpr int width = 2 * One::lanes;

  template <class Visit>
  static POWERNET_INLINE void each_index(int count, Visit visit) {
    for (int i = 0; i < count; ++i) visit(i);
  }
  template <class Visit>
  static POWERNET_INLINE void across(int length, Visit visit) {
    for (int i = 0; i < length; i += width) visit(i);
  }
  template <class Visit>
  static POWERNET_INLINE void each_row(int count, Visit visit) {
    each_index(count, visit);
  }
  template <class Visit>
  static POWERNET_INLINE void each_lane(int length, Visit visit) {
    each_index(length, visit);
  }
  template <class Visit>
  static POWERNET_INLINE void along(int length, Visit visit) {
    across(length, visit);
  }

  static POWERNET_INLINE Value load(const Real* from) { return Math::load(from); }
  static POWERNET_INLINE void store(Real* to, Value x) { Math::store(to, x); }
  static POWERNET_INLINE void copy(const Real* from, int length, Real* to) {
    __builtin_memcpy(to, from, sizeof(Real) * std::size_t(length));
  }
  static POWERNET_INLINE Value gather(const Real* table, const int* indices) {
    constexpr auto lanes = std::make_index_sequence<One::lanes>{};
    return {{gathered(table, indices, lanes), gathered(table, indices + One::lanes, lanes)}};
  }

  static POWERNET_INLINE Real sum(Value x) { return One::total(x.part[0] + x.part[1])[0]; }
  static POWERNET_INLINE Real max(Value x) { return One::largest(Math::largest(x)); }
  static POWERNET_INLINE bool some_positive(Value x) { return max(x) > 0; }

  static POWERNET_INLINE void sync() {}
  static POWERNET_INLINE bool leads() { return true; }
  static POWERNET_INLINE int number() { return 0; }

 private:
  /// By single loads: the gather instructions are no faster, and on some processors far slower.
  template <std::size_t... lane>
  static POWERNET_INLINE Vector gathered(const Real* table, const int* indices,
                                         std::index_sequence<lane...>) {
    return Vector{table[unsigned(indices[lane])]...};
  }
};

}  // namespace
}  // namespace powernet::detail
