// The on/off search for small, weak interference channels, with a network in each vector lane.
// By user, they would spend their time on sums across a vector. A network whose best pattern is a
// fixed point of the iteration is finished here, and the others are solved as ever.
#pragma once

#include <cmath>

#include "cpu/lanes.hpp"
#include "cpu/pack.hpp"
#include "kernel/common/rules.hpp"
#include "kernel/link/on_off.hpp"

namespace powernet::detail {
namespace {

template <class Real>
class OnOffInLanes {
  using One = Simd<Real>;
  using Vector = typename One::Vector;
  using Mask = LaneMask<Real>;
  using Math = PackMath<Real, 2>;
  using Two = typename Math::Value;
  using Rule = Rules<Math>;
  static constexpr int most_users = OnOffRules::few_users;
  /// Over the noise. A product of `most_users` such terms fits float32.
  static constexpr Real most_heard = 200;

 public:
  static constexpr int lanes = One::lanes;

  /// Whatever the batch, so that a network's result does not depend on it.
  static bool serves(const Task<Real>& task) {
    const Settings& settings = task.settings;
    return task.searches && task.reports_sum_se && task.problem.cells <= most_users &&
           task.terms.budgets == 0 && settings.starts == 1 && settings.max_iter > 0 && task.stops &&
           !task.results.trace && !task.problem.start_data_mw.present;
  }

  explicit OnOffInLanes(const Task<Real>& task) : task_(task), users_(task.problem.cells) {}

  /// Of `count` networks from `first` on. Gives a bit for each that it has finished.
  unsigned solve(std::int64_t first, int count) {
    const Mask weak = load(first, count);
    if (!some(weak)) return 0;
    for (int i = 0; i < users_; ++i)
      on_[i] = One::splat(1), promise_[i] = signal_[i], best_on_[i] = Vector{};
    const Vector all_on = nats_of(evaluate());
    best_ = One::splat(1);
    search_patterns<Real>(*this, weak, OnOffRules::seeds_of_few);
    for (int i = 0; i < users_; ++i) on_[i] = best_on_[i];
    const Mask suffices(nats_of(evaluate()) > all_on * Real(OnOffRules::clear_win));
    const unsigned finished = (weak && suffices && is_fixed_point()).bits() & ((1u << count) - 1);
    store(first, finished);
    return finished;
  }

  /// Of equals, the first.
  struct Choice {
    Vector value{}, user{};

    POWERNET_INLINE void offer(int its_user, Vector its_value) {
      user = its_value > value ? One::splat(Real(its_user)) : user;
      value = One::max(its_value, value);
    }
  };

  // For search_patterns. A pattern's value is the product of 1 + SINR.

  POWERNET_INLINE Choice switch_all_off() {
    Choice choice;
    for (int i = 0; i < users_; ++i) choice.offer(i, promise_[i]), on_[i] = Vector{};
    product_ = One::splat(1);
    return choice;
  }

  POWERNET_INLINE Mask flip(Mask these, const Choice& choice) {
    for (int i = 0; i < users_; ++i)
      on_[i] = (these && Mask(choice.user == Real(i))).blend(1 - on_[i], on_[i]);
    const Vector before = product_;
    product_ = evaluate();
    return these && Mask(product_ > before);
  }

  POWERNET_INLINE Vector value() const { return product_; }

  /// Numerators and denominators are multiplied apart, which takes one division a user.
  POWERNET_PHASE Choice best_flip() const {
    const int users = users_;
    const Two one = Math::splat(1);
    Choice choice;
    each_pair([&](int a, int b) INLINED {
      const Two on{{on_[a], on_[b]}}, own = Two{{sinr_if_on_[a], sinr_if_on_[b]}} + one;
      const Two way = one - on - on;
      Two with = Math::where_positive(on, one, own), without = Math::where_positive(on, own, one);
      const Vector* row = coupling_;
#pragma GCC unroll 2
      for (int i = 0; i < users; ++i, row += users) {
        const Two heard =
            Math::fma({{row[a], row[b]}}, way, Math::splat(Lanes<Real>(disturbance_[i])));
        with = with * (heard + Lanes<Real>(wanted_[i]));
        without = without * heard;
      }
      const Two after = with / without;
      choice.offer(a, signal_[a] > 0 ? after.part[0] : Vector{});
      choice.offer(b, signal_[b] > 0 ? after.part[1] : Vector{});
    });
    return choice;
  }

  POWERNET_INLINE bool end_climb(Vector first) {
    const Mask better(product_ > best_);
    best_ = better.blend(product_, best_);
    for (int i = 0; i < users_; ++i) {
      promise_[i] = (Mask(on_[i] > 0) || Mask(first == Real(i))).blend(Vector{}, promise_[i]);
      best_on_[i] = better.blend(on_[i], best_on_[i]);
    }
    return true;
  }

 private:
  static POWERNET_INLINE Vector nats_of(Vector product) { return One::log(product, product - 1); }

  /// Gives those whose input is good, and within the bounds above. Bad input is for the others to
  /// report.
  POWERNET_PHASE Mask load(std::int64_t first, int count) {
    const auto take = [&](const Real* batch, int size, Vector* out,
                          Repetition repetition = {}) INLINED {
      const auto source = [&](int lane) INLINED {
        return batch + repetition.of(first + (lane < count ? lane : 0)) * size;
      };
      for (int i = 0; size < lanes && i < size; ++i)
        for (int lane = 0; lane < lanes; ++lane) out[i][lane] = source(lane)[i];
      for (int next = 0; size >= lanes && next < size; next += lanes) {
        const int i = next < size - lanes ? next : size - lanes;
        Vector rows[lanes];
#pragma GCC unroll 16
        for (int lane = 0; lane < lanes; ++lane) rows[lane] = One::load(source(lane) + i);
        One::transpose(rows);
#pragma GCC unroll 16
        for (int lane = 0; lane < lanes; ++lane) out[i + lane] = rows[lane];
      }
    };
    if (!task_.problem.max_power_mw.data) return false;
    Vector noise[most_users];
    take(task_.problem.max_power_mw.data, users_, limit_mw_);
    take(task_.terms.signal, users_, signal_);
    take(task_.terms.noise, users_, noise);
    Mask weak = true;
    for (int i = 0; i < users_; ++i) {
      weak = weak && Mask(signal_[i] >= 0) && Mask(limit_mw_[i] >= 0) &&
             Mask(noise[i] >= least_noise<Rule>) && Mask(noise[i] <= Rule::largest);
      signal_[i] = signal_[i] * limit_mw_[i] / noise[i];
      weak = weak && Mask(signal_[i] < Real(OnOffRules::weak_snr));
      limit_mw_[i] = signal_[i] > 0 ? limit_mw_[i] : Vector{};
    }
    if (!some(weak)) return weak;
    take(task_.problem.gains, users_ * users_, coupling_, task_.terms.couplings);
    for (int i = 0; i < users_; ++i) {
      const Vector inverse = 1 / noise[i];
      Vector heard = signal_[i], least{}, *row = coupling_ + i * users_;
      for (int j = 0; j < users_; ++j) {
        least = One::min(row[j], least);
        heard += row[j] = row[j] * limit_mw_[j] * inverse;
      }
      weak = weak && Mask(least == 0) && Mask(row[i] == 0) && Mask(heard < most_heard);
    }
    return weak;
  }

  /// Call visit(a, b) with two users at a time, whose sums hide each other's latency.
  template <class Visit>
  POWERNET_INLINE void each_pair(Visit visit) const {
    for (int a = 0; a < users_; a += 2) visit(a, a + 1 < users_ ? a + 1 : a);
  }

  /// Gives the product of 1 + SINR.
  POWERNET_PHASE Vector evaluate() {
    const int users = users_;
    const Two one = Math::splat(1);
    Vector product = One::splat(1);
    each_pair([&](int a, int b) INLINED {
      const Vector *to_a = coupling_ + a * users, *to_b = coupling_ + b * users;
      Two heard = one;
#pragma GCC unroll 2
      for (int j = 0; j < users; ++j)
        heard = Math::fma({{to_a[j], to_b[j]}}, {{on_[j], on_[j]}}, heard);
      const auto note = [&](int i, Vector disturbance) INLINED {
        disturbance_[i] = disturbance;
        wanted_[i] = on_[i] * signal_[i];
        sinr_if_on_[i] = signal_[i] / disturbance;
        product = One::fma(product, on_[i] * sinr_if_on_[i], product);
      };
      note(a, heard.part[0]);
      if (b > a) note(b, heard.part[1]);
    });
    return product;
  }

  /// Whether everybody who is on gains more by its last unit of power than the others lose.
  POWERNET_INLINE Mask is_fixed_point() const {
    Vector lambda[most_users], price[most_users];
    for (int i = 0; i < users_; ++i) {
      lambda[i] = wanted_[i] / (wanted_[i] + disturbance_[i]);
      price[i] = lambda[i] / disturbance_[i];
    }
    Mask fixed = true;
    for (int j = 0; j < users_; ++j) {
      Vector cost{};
      for (int i = 0; i < users_; ++i) cost = One::fma(coupling_[i * users_ + j], price[i], cost);
      fixed = fixed && Mask(lambda[j] >= cost * on_[j]);
    }
    return fixed;
  }

  POWERNET_INLINE void store(std::int64_t first, unsigned finished) const {
    const Results<Real>& results = task_.results;
    const auto put = [&](auto* batch, int size, int i, Vector values) INLINED {
      for (unsigned left = batch ? finished : 0; left; left &= left - 1) {
        const int lane = __builtin_ctz(left);
        batch[(first + lane) * size + i] = std::decay_t<decltype(*batch)>(values[lane]);
      }
    };
    Vector sum_se{};
    for (int i = 0; i < users_; ++i) {
      const Vector sinr = on_[i] * sinr_if_on_[i], se = One::log(1 + sinr, sinr) * task_.se_per_nat;
      put(results.data_mw, users_, i, on_[i] * limit_mw_[i]);
      put(results.sinr, users_, i, sinr);
      put(results.se, users_, i, se);
      sum_se += se;
    }
    put(results.sum_se, 1, 0, sum_se);
    put(results.objective, 1, 0, sum_se);
    put(results.gap, 1, 0, One::splat(Real(NAN)));
    put(results.iterations, 1, 0, One::splat(1));
    put(results.converged, 1, 0, One::splat(1));
    put(results.feasible, 1, 0, One::splat(1));
  }

  const Task<Real>& task_;
  const int users_;
  // At the limits, and over the receiver's noise.
  Vector signal_[most_users], coupling_[most_users * most_users], limit_mw_[most_users];
  Vector on_[most_users], promise_[most_users], sinr_if_on_[most_users];
  Vector wanted_[most_users], disturbance_[most_users];
  Vector product_, best_, best_on_[most_users];
};

}  // namespace
}  // namespace powernet::detail
