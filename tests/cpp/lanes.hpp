// The plainest team of several networks: one in each lane, and a slot at a time. With one lane it
// is a team of one network, whose masks are bools.
#pragma once

#include <cmath>
#include <vector>

#include "kernel/common/arrays.hpp"
#include "kernel/common/team.hpp"

template <class T>
struct Lanes {
  static constexpr int count = 5;
  T lane[count];

  Lanes() = default;
  template <class U, class = std::enable_if_t<std::is_convertible_v<U, T>>>
  Lanes(U everywhere) {
    for (T& x : lane) x = T(everywhere);
  }
  template <class U>
  explicit Lanes(Lanes<U> other) {
    for (int i = 0; i < count; ++i) lane[i] = T(other.lane[i]);
  }

  template <class F>
  static auto zip(Lanes a, Lanes b, F f) {
    Lanes<decltype(f(T(), T()))> result;
    for (int i = 0; i < count; ++i) result.lane[i] = f(a.lane[i], b.lane[i]);
    return result;
  }

#define EACH_LANE(op)                                        \
  friend auto operator op(Lanes a, Lanes b) {                \
    return zip(a, b, [](auto x, auto y) { return x op y; }); \
  }
  // clang-format off
  EACH_LANE(+) EACH_LANE(-) EACH_LANE(*) EACH_LANE(/) EACH_LANE(&&) EACH_LANE(||)
  EACH_LANE(<) EACH_LANE(<=) EACH_LANE(>) EACH_LANE(>=) EACH_LANE(==)
  // clang-format on
#undef EACH_LANE
          friend Lanes operator%(Lanes a, int b) {
    return a - a / b * b;
  }
  friend Lanes operator-(Lanes a) { return T(0) - a; }
  friend Lanes operator!(Lanes a) { return a == false; }
};

template <class T>
Lanes<T> select(Lanes<bool> mask, Lanes<T> yes,
                typename powernet::detail::Plainly<Lanes<T>>::Type no) {
  for (int i = 0; i < mask.count; ++i) no.lane[i] = mask.lane[i] ? yes.lane[i] : no.lane[i];
  return no;
}

inline bool some(Lanes<bool> mask) {
  for (bool holds : mask.lane)
    if (holds) return true;
  return false;
}

template <class F>
double mapped(double x, F f) {
  return f(x);
}
template <class F>
Lanes<double> mapped(Lanes<double> x, F f) {
  for (double& one : x.lane) one = f(one);
  return x;
}

template <class ScalarType, class CountType, class MaskType>
struct PlainTeam {
  using Real = double;
  using Scalar = ScalarType;
  using Value = Scalar;
  using Count = CountType;
  using Mask = MaskType;
  using Own = powernet::detail::Own;
  using Shared = powernet::detail::Shared;
  using Cell = powernet::detail::Cell;

  static Value choose(Mask mask, Value yes, Value no) {
    using powernet::detail::select;
    return select(mask, yes, no);
  }

  struct Math {
    using Real = double;
    using Value = Scalar;
    static Value splat(Value x) { return x; }
    static Value min(Value a, Value b) { return choose(a < b, a, b); }
    static Value max(Value a, Value b) { return choose(a > b, a, b); }
    static Value where_positive(Value test, Value yes, Value no) {
      return choose(test > 0, yes, no);
    }
    static Value fma(Value a, Value b, Value c) { return a * b + c; }
    static Value divide(Value a, Value b) { return a / b; }
    static Value sqrt(Value x) {
      return mapped(x, [](double y) { return std::sqrt(y); });
    }
    static Value log(Value x) {
      return mapped(x, [](double y) { return std::log(y); });
    }
    static Value log1p(Value x) {
      return mapped(x, [](double y) { return std::log1p(y); });
    }
  };

  struct Memory {
    std::vector<Value> snr, arrays;  // [bs, cell, user] and [array, slot]
    Mask reached = true;
  };

  int cells, users;
  Memory* memory;

  Value& at(Own array, int n) const { return memory->arrays[int(array) * cells * users + n]; }
  Value& at(Shared array, int n) const { return at(Own(int(Own::count) + int(array)), n); }
  Value& at(Cell array, int n) const { return at(Shared(int(Shared::count) + int(array)), n); }
  template <class Array>
  Value get(Array array, int n) const {
    return at(array, n);
  }
  template <class Array>
  void set(Array array, int n, Value x) const {
    at(array, n) = choose(memory->reached, x, at(array, n));
  }
  template <class Body>
  void where(Mask mask, Body body) const {
    using powernet::detail::some;
    const Mask outer = memory->reached;
    if (some(memory->reached = outer && mask)) body();
    memory->reached = outer;
  }

  template <class Visit>
  void each_tile(Visit visit) const {
    for (int n = 0; n < cells * users; ++n) visit(n);
  }
  template <class Visit>
  void each_block(Visit visit) const {
    visit(*this);
  }
  Value snr(int bs, int n) const { return memory->snr[bs * cells * users + n]; }
  Value own_snr(int n) const { return snr(n / users, n); }
  template <class Visit>
  void each_other_cell(powernet::detail::Direction direction, int n, Visit visit) const {
    const bool incoming = direction == powernet::detail::Direction::incoming;
    for (int other = n % users; other < cells * users; other += users)
      if (other != n) visit(incoming ? snr(n / users, other) : snr(other / users, n), other);
  }
  void add_to_cell(int n, Value x) const { set(Own::scratch, n, x); }
  void sum_cells(Cell array) const {
    each_tile([&](int n) {
      Value total = 0;
      for (int k = 0; k < users; ++k) total = total + get(Own::scratch, n - n % users + k);
      set(array, n, total);
    });
  }
  Scalar total(Own array) const {
    Value sum = 0;
    each_tile([&](int n) { sum = sum + get(array, n); });
    return sum;
  }
  Scalar total_log1p(Own) const { return NAN; }
  Scalar sum(Value x) const { return x; }
  Scalar min(Value x) const { return x; }
  Scalar max(Value x) const { return x; }
  void sync() const {}
  bool interrupted() const { return false; }
};
