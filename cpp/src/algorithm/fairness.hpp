// What max-product and max-min share. Both raise a lambda-weighted mean of ln SINR, keep the best
// point seen, and stop when it is proven near the optimum. Each supplies its lambda, its floors for
// the proof, and what it does after a step.
#pragma once

#include <cmath>

#include "algorithm/gap.hpp"
#include "algorithm/max_min.hpp"
#include "algorithm/max_product.hpp"
#include "algorithm/move.hpp"
#include "algorithm/scaling.hpp"

namespace powernet::detail {

template <class Team>
class Fairness {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  POWERNET_INLINE Fairness(const Team& team, const Task<Real>& task, const Network<Team>& network,
                           const Sweep<Team>& sweep, Init init)
      : team_(team), task_(task), network_(network), sweep_(sweep), init_(init) {}

  POWERNET_INLINE Move first() {
    // No SINR reaches the number of antennas.
    bound_ = team_.max(Math::log(Math::splat(task_.antennas))) * (1 + 8 * Rule::epsilon);
    team_.each_tile([&](int n)
                        POWERNET_LAMBDA { team_.set(Own::share, n, team_.get(Own::weight, n)); });
    return {Move::start, init_};
  }

  POWERNET_INLINE bool after_step() {
    const bool pilots_held = task_.problem.pilot_mw.present;
    save_scaled_up(team_, pilots_held);
    ++done_;
    if (is_max_min())
      max_min_.after_step(team_, done_, proof_period, pilots_held);
    else
      max_product_.after_step(team_);
    return true;
  }

  POWERNET_INLINE Move next() {
    const Means means = measure();
    if (returning_) return {Move::finish};
    const Real value = is_max_min() ? means.least : means.mean;
    const bool exact = means.least > underflow;
    if (done_ == 0 || (exact == best_is_exact_ ? value > best_ : exact)) {
      best_ = value;
      best_is_exact_ = exact;
      copy_powers(team_, Own::saved_pilot, Own::saved_data, Own::best_pilot, Own::best_data);
    }

    const bool last = done_ == task_.settings.max_iter;
    const bool wanted = task_.stops || task_.results.gap;
    if (exact && wanted && (last || done_ % proof_period == 0)) prove(means);
    converged_ = task_.stops && best_is_exact_ && bound_ - best_ <= tolerance();
    if (converged_ || last) {
      returning_ = true;
      copy_powers(team_, Own::best_pilot, Own::best_data, Own::saved_pilot, Own::saved_data);
      return {Move::restart};
    }
    max_product_.observe(means.mean);
    set_prices(means);
    return {Move::step};
  }

  POWERNET_INLINE Outcome<Real> outcome() const {
    if (!best_is_exact_) return {-Real(INFINITY), Real(INFINITY), done_, false};
    const Real proven = bound_ > best_ ? bound_ - best_ : 0;
    // The last term is for the caller's addition of this to the objective.
    const Real gap =
        proven + rounding_ + 2 * Rule::epsilon * (proven + (best_ > 0 ? best_ : -best_));
    return {best_, gap, done_, converged_};
  }

 private:
  struct Means {
    Real total;  // of lambda
    Real mean, least;
  };

  /// The proof costs about as much as a step.
  static constexpr int proof_period = 4;
  /// Stands for the ln SINR of a user whose signal is zero in this float type.
  static constexpr Real underflow = -2000;

  POWERNET_INLINE bool is_max_min() const { return task_.settings.objective == Objective::max_min; }

  /// The proof closes far more slowly than the objective on a few networks, so a default gives way.
  POWERNET_INLINE Real tolerance() const {
    return task_.absolute_tol * (task_.default_stop && done_ >= 2000 ? 4 : 1);
  }

  POWERNET_PHASE Means measure() const {
    const Team team = team_;
    const Value above_all = Math::splat(1000);
    Value shares = Rule::zero(), weighted = Rule::zero(), lowest = above_all;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto link = sweep_.link(team, n);
      // Two factors, since float32 cannot hold every SINR that an optimum may have.
      const Value estimate = Math::divide(link.pilot_signal, link.received_pilot);
      const Value rest = Math::divide(link.data_signal * link.received_pilot, link.disturbance);
      const Value log_sinr =
          Math::where_positive(Math::min(estimate, rest) - Rule::tiny,
                               Math::log(estimate) + Math::log(rest), Math::splat(underflow));
      const Value share = team.get(Own::share, n);
      team.set(Own::sinr, n, estimate * rest);
      team.set(Own::log_sinr, n, log_sinr);
      shares = shares + share;
      weighted = weighted + share * log_sinr;
      lowest = Math::min(lowest, Math::where_positive(share, log_sinr, above_all));
    });
    const Real total = team.sum(shares), sum = team.sum(weighted), least = team.min(lowest);
    return total > 0 ? Means{total, sum / total, least} : Means{0, 0, 0};
  }

  /// No powers give everybody more than they give the mean, so this bounds both objectives.
  POWERNET_PHASE void prove(const Means& means) {
    if (means.total == 0) return void(bound_ = 0);
    const Team team = team_;
    const Headroom<Real> room =
        headroom(team, task_, network_, sweep_, means.total, [&](int n) POWERNET_LAMBDA {
          return is_max_min() ? MaxMin<Team>::log_floor(team, task_, best_, n)
                              : MaxProduct<Team>::log_floor(team, task_, network_, n);
        });
    if (!(means.mean + room.nats < bound_)) return;
    bound_ = means.mean + room.nats;
    rounding_ = room.rounding;
  }

  POWERNET_PHASE void set_prices(const Means& means) const {
    const Team team = team_;
    const Real total = means.total > 0 ? means.total : 1;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto link = sweep_.link(team, n);
      const Value share = is_max_min() ? MaxMin<Team>::rebalanced(team, means.mean, total, done_, n)
                                       : team.get(Own::share, n);
      sweep_.set_price(team, n, link, Math::divide(share, link.disturbance), share);
    });
    team.sync();
  }

  const Team& team_;
  const Task<Real>& task_;
  const Network<Team>& network_;
  const Sweep<Team>& sweep_;
  const Init init_;
  MaxProduct<Team> max_product_;
  MaxMin<Team> max_min_;
  int done_ = 0;
  bool converged_ = false, best_is_exact_ = false;
  bool returning_ = false;  // to the best point
  Real best_ = 0;
  Real bound_ = 0, rounding_ = 0;  // the optimum is at most their sum
};

}  // namespace powernet::detail
