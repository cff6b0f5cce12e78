// The weighted sum SE. No step lowers it, but it has many local optima and long plateaus.
#pragma once

#include <cmath>

#include "algorithm/move.hpp"
#include "algorithm/network.hpp"
#include "algorithm/sweep.hpp"

namespace powernet::detail {

template <class Team>
class SumSe {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  POWERNET_INLINE SumSe(const Team& team, const Task<Real>& task, const Network<Team>& network,
                        const Sweep<Team>& sweep, Init init)
      : team_(team), task_(task), network_(network), sweep_(sweep), init_(init) {}

  /// Where the library chooses the start, full power and the earlier solution are its rivals.
  POWERNET_INLINE Move first() {
    const bool ours = init_ == Init::automatic || init_ == Init::warm;
    has_rivals_ = ours && is_mm() && task_.settings.max_iter > 0;
    return init_ == Init::warm ? go(At::earlier, Init::given) : go(At::start, init_);
  }

  POWERNET_INLINE bool after_step() const { return false; }

  POWERNET_INLINE Move next() {
    set_prices();
    if (at_ == At::undone) return step(false);
    if (at_ == At::returned) return {Move::finish};
    const int max_iter = task_.settings.max_iter;
    const bool stepped = at_ == At::pushed || at_ == At::plain;
    const int done = now_.iterations + stepped;
    const bool watched = is_mm() || task_.stops || task_.results.trace || done == max_iter;
    const Real value = watched ? weighted_sum(Own::sinr) : 0;

    if (at_ == At::earlier) {
      earlier_value_ = has_rivals_ ? value : 0;
      return go(At::start, init_);
    }
    if (at_ == At::full_power && !(value > now_.objective)) {
      copy_powers(team_, Own::best_pilot, Own::best_data, Own::saved_pilot, Own::saved_data);
      return restart(At::returned);
    }
    // Momentum overshot. The plain step from the same point cannot lose.
    if (at_ == At::pushed && value < now_.objective) return restart(At::undone);
    now_ = {value, now_.gap, done, stepped && has_settled(value)};
    return !now_.converged && done < max_iter ? step(is_mm()) : meet_rivals();
  }

  /// The objective is for the scaled weights. No bound on the gap is cheap and useful.
  POWERNET_INLINE const Outcome<Real>& outcome() const { return now_; }

 private:
  /// What the powers that were just evaluated are.
  enum class At { earlier, start, pushed, undone, plain, full_power, returned };

  POWERNET_INLINE bool is_mm() const { return task_.settings.method == Method::mm; }

  POWERNET_INLINE Move go(At at, Init init) {
    at_ = at;
    return {Move::start, init};
  }

  POWERNET_INLINE Move restart(At at) {
    at_ = at;
    return {Move::restart};
  }

  POWERNET_INLINE Move step(bool pushed) {
    at_ = pushed ? At::pushed : At::plain;
    return {Move::step, {}, pushed};
  }

  /// The iteration goes on from a rival that beats where it stopped.
  POWERNET_INLINE Move meet_rivals() {
    if (earlier_value_ > now_.objective) {
      earlier_value_ = 0;
      return go(At::start, Init::given);
    }
    if (!has_rivals_ || now_.objective >= full_power_bound()) return {Move::finish};
    has_rivals_ = false;
    copy_powers(team_, Shared::pilot, Shared::data, Own::best_pilot, Own::best_data);
    return go(At::full_power, Init::full);
  }

  /// Full power is below this, which spares its evaluation in most crowded networks.
  POWERNET_PHASE Real full_power_bound() const {
    sweep_.bound_sinr_at_full_power(Own::drive);
    return weighted_sum(Own::drive) * (1 + 64 * Rule::epsilon);
  }

  POWERNET_INLINE bool has_settled(Real value) const {
    if (!task_.stops) return false;
    const Real change = value > now_.objective ? value - now_.objective : now_.objective - value;
    // A default is for weights whose mean is 1, and a given tol for the caller's weights.
    const bool small = task_.default_stop ? change * network_.weighted_users() <=
                                                task_.absolute_tol * network_.total_weight()
                                          : change <= task_.absolute_tol / network_.weight_scale();
    if (!small && change > task_.relative_tol * value) return false;
    return !(task_.default_stop && is_mm() && somebody_is_climbing());
  }

  /// A user who rises from far below the noise adds nothing to the sum for many iterations.
  POWERNET_PHASE bool somebody_is_climbing() const {
    const Team team = team_;
    Value lead = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      lead = Math::max(lead, team.get(Own::sinr, n) - team.get(Own::earlier_sinr, n) * Real(1.5));
    });
    return team.max(lead) > 0;
  }

  POWERNET_PHASE void set_prices() const {
    const Team team = team_;
    const bool mm = is_mm(), weighted = task_.weighted;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto link = sweep_.link(team, n);
      const Value signal = link.pilot_signal * link.data_signal;
      const Value inverse = Math::divide(Rule::one(), link.disturbance), b = team.own_snr(n);
      Value share = Math::divide(signal, signal + link.disturbance);
      Value drive = mm ? share : b * b * task_.array_gain * inverse;
      if (weighted) {
        share = share * team.get(Own::weight, n);
        drive = drive * team.get(Own::weight, n);
      }
      team.set(Own::earlier_sinr, n, team.get(Own::sinr, n));
      team.set(Own::sinr, n, signal * inverse);
      sweep_.set_price(team, n, link, share * inverse, drive);
    });
    team.sync();
  }

  POWERNET_PHASE Real weighted_sum(Own sinrs) const {
    const Team team = team_;
    Value nats = Rule::zero();
    const bool weighted = task_.weighted;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value sinr = team.get(sinrs, n);
      nats = nats +
             (weighted ? Math::log1p(sinr) * team.get(Own::weight, n) : Math::folded_log1p(sinr));
    });
    return team.sum(nats) * task_.se_per_nat;
  }

  const Team& team_;
  const Task<Real>& task_;
  const Network<Team>& network_;
  const Sweep<Team>& sweep_;
  const Init init_;
  At at_ = At::start;
  Outcome<Real> now_{0, Real(NAN), 0, false};
  bool has_rivals_ = false;
  Real earlier_value_ = 0;
};

}  // namespace powernet::detail
