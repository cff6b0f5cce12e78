// Small interference channels, with a network in each vector lane. By user, they would spend their
// time on sums across a vector. A solver on top of this finishes the networks that it can, and the
// kernel by user takes the rest.
#pragma once

#include <cmath>

#include "cpu/lanes.hpp"
#include "cpu/pack.hpp"
#include "kernel/common/rules.hpp"
#include "kernel/link/coupling.hpp"

namespace powernet::detail {
namespace {

template <class Real>
class ChannelsInLanes {
 protected:
  using One = Simd<Real>;
  using Vector = typename One::Vector;
  using Mask = LaneMask<Real>;
  using Math = PackMath<Real, 2>;
  using Two = typename Math::Value;
  using Rule = Rules<Math>;

 public:
  static constexpr int lanes = One::lanes, most_users = 16;

 protected:
  /// Whatever the batch, so that a network's result does not depend on it.
  static bool fit(const Task<Real>& task) {
    return task.model == Model::coupling && task.reports_sum_se &&
           task.problem.cells <= most_users && task.terms.budgets == 0 &&
           task.settings.starts == 1 && task.settings.max_iter > 0 && !task.results.trace &&
           !task.problem.start_data_mw.present;
  }

  explicit ChannelsInLanes(const Task<Real>& task) : task_(task), users_(task.problem.cells) {}

  /// Gives those whose input is good, with each signal below `most_snr` and each receiver's total
  /// below `most_heard`. Bad input is for the kernel by user to report.
  POWERNET_PHASE Mask load(std::int64_t first, int count, Real most_snr, Real most_heard) {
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
    Mask fits = true;
    for (int i = 0; i < users_; ++i) {
      fits = fits && Mask(signal_[i] >= 0) && Mask(limit_mw_[i] >= 0) &&
             Mask(noise[i] >= least_noise<Rule>) && Mask(noise[i] <= Rule::largest);
      signal_[i] = signal_[i] * limit_mw_[i] / noise[i];
      fits = fits && Mask(signal_[i] < most_snr);
      limit_mw_[i] = signal_[i] > 0 ? limit_mw_[i] : Vector{};
    }
    if (!some(fits)) return fits;
    take(task_.problem.gains, users_ * users_, coupling_, task_.terms.couplings);
    for (int i = 0; i < users_; ++i) {
      const Vector inverse = 1 / noise[i];
      Vector heard = signal_[i], least{}, *row = coupling_ + i * users_;
      for (int j = 0; j < users_; ++j) {
        least = One::min(row[j], least);
        heard += row[j] = row[j] * limit_mw_[j] * inverse;
      }
      fits = fits && Mask(least == 0) && Mask(row[i] == 0) && Mask(heard < most_heard);
    }
    return fits;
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
        heard = Math::fma({{to_a[j], to_b[j]}}, {{power_[j], power_[j]}}, heard);
      const auto note = [&](int i, Vector disturbance) INLINED {
        disturbance_[i] = disturbance;
        wanted_[i] = power_[i] * signal_[i];
        sinr_at_limit_[i] = signal_[i] / disturbance;
        product = One::fma(product, power_[i] * sinr_at_limit_[i], product);
      };
      note(a, heard.part[0]);
      if (b > a) note(b, heard.part[1]);
    });
    return product;
  }

  POWERNET_INLINE void store(std::int64_t first, unsigned finished, Vector iterations,
                             Vector converged) const {
    const Results<Real>& results = task_.results;
    const auto put = [&](auto* batch, int size, int i, Vector values) INLINED {
      for (unsigned left = batch ? finished : 0; left; left &= left - 1) {
        const int lane = __builtin_ctz(left);
        batch[(first + lane) * size + i] = std::decay_t<decltype(*batch)>(values[lane]);
      }
    };
    Vector sum_se{};
    for (int i = 0; i < users_; ++i) {
      const Vector sinr = power_[i] * sinr_at_limit_[i],
                   se = One::log(1 + sinr, sinr) * task_.se_per_nat;
      put(results.data_mw, users_, i, power_[i] * limit_mw_[i]);
      put(results.sinr, users_, i, sinr);
      put(results.se, users_, i, se);
      sum_se += se;
    }
    put(results.sum_se, 1, 0, sum_se);
    put(results.objective, 1, 0, sum_se);
    put(results.gap, 1, 0, One::splat(Real(NAN)));
    put(results.iterations, 1, 0, iterations);
    put(results.converged, 1, 0, converged);
    put(results.feasible, 1, 0, One::splat(1));
  }

  const Task<Real>& task_;
  const int users_;
  // At the limits, and over the receiver's noise.
  Vector signal_[most_users], coupling_[most_users * most_users], limit_mw_[most_users];
  Vector power_[most_users];  // each user's fraction of its limit
  Vector sinr_at_limit_[most_users], wanted_[most_users], disturbance_[most_users];
};

}  // namespace
}  // namespace powernet::detail
