// The weighted sum SE. No step lowers it, but it has many local optima and long plateaus.
// common/move.hpp describes the interface.
#pragma once

#include <cmath>

#include "common/arrays.hpp"
#include "common/move.hpp"
#include "common/rules.hpp"
#include "objective/revival.hpp"

namespace powernet::detail {

template <class Setup>
class SumSe {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);
  static constexpr Own earlier_sinr = objective_array<0>;  // at the evaluation before

 public:
  static POWERNET_INLINE bool serves(const Settings& asked) {
    return asked.objective == Objective::sum;
  }

  POWERNET_INLINE explicit SumSe(const Setup& setup)
      : s_(setup),
        steered_(typename Setup::Method(setup.task.settings).with([](auto method) POWERNET_LAMBDA {
          return decltype(method)::may_be_steered;
        })) {}

  /// Where the library chooses the start, full power and the earlier solution are its rivals.
  POWERNET_INLINE Move<Team> first() {
    const bool warm = s_.init == Init::warm;
    has_rivals_ = (warm || s_.init == Init::automatic) && steered_ && s_.task.settings.max_iter > 0;
    at_ = warm ? earlier : start;
    return {true, false, false, int(warm ? Init::given : s_.init), false};
  }

  POWERNET_INLINE Mask after_step() const { return false; }

  POWERNET_INLINE Move<Team> next() {
    const Team& team = s_.team;
    set_prices();
    const Mask stepped = at_ == pushed || at_ == plain, is_new = at_ < undone;
    const Count done = select(stepped, now_.iterations + 1, now_.iterations);
    const Mask last = done == s_.task.settings.max_iter;
    const bool watched = steered_ || s_.task.stops || s_.task.results.trace;
    Scalar value = 0;
    team.where(is_new && (last || watched), [&]() POWERNET_LAMBDA { value = weighted_sum(); });

    // Momentum overshot. The plain step from the same point cannot lose.
    const Mask overshot = at_ == pushed && value < now_.objective;
    const Mask outdone = at_ == full_power && !(value > now_.objective);
    const Mask warming = at_ == earlier, taken = is_new && !(overshot || outdone || warming);
    Mask settled = false;
    team.where(taken && stepped,
               [&]() POWERNET_LAMBDA { settled = stepped && has_settled(value); });
    now_ = {select(taken, value, now_.objective), now_.gap, select(taken, done, now_.iterations),
            select(taken, settled, now_.converged)};

    const Mask ended = taken && (settled || last), goes_on = taken && !ended;
    Move<Team> move{false, overshot || outdone, goes_on || at_ == undone, 0, goes_on && steered_};
    at_ = select(move.steps, select(move.pushed, Count(pushed), Count(plain)),
                 select(overshot, Count(undone), Count(finished)));
    team.where(outdone, [&]() POWERNET_LAMBDA {
      copy_powers(team, Own::best_pilot, Own::best_data, Own::saved_pilot, Own::saved_data);
    });
    team.where(warming, [&]() POWERNET_LAMBDA { warm_up(warming, value, move); });
    team.where(ended, [&]() POWERNET_LAMBDA { meet_rivals(ended, move); });
    return move;
  }

  /// The objective is for the scaled weights. No bound on the gap is cheap and useful.
  POWERNET_INLINE Outcome<Team> outcome() const { return now_; }

 private:
  /// What the powers that were just evaluated are. The last two have been judged before.
  enum At : int { earlier, start, pushed, plain, full_power, undone, finished };

  POWERNET_INLINE void begin(Mask these, At at, Init init, Move<Team>& move) {
    at_ = select(these, Count(at), at_);
    move.starts = move.starts || these;
    move.init = select(these, Count(int(init)), move.init);
  }

  POWERNET_INLINE void warm_up(Mask warming, Scalar value, Move<Team>& move) {
    earlier_value_ = select(warming && has_rivals_, value, earlier_value_);
    const Mask cold = warming && s_.task.weighted && neglects_a_heavy_user(s_);
    begin(cold, start, Init::automatic, move);
    s_.team.where(!cold, [&]() POWERNET_LAMBDA { save_revived(s_); });
    at_ = select(warming, Count(start), at_);
    move.restarts = move.restarts || (warming && !cold);
  }

  /// The iteration goes on from a rival that beats where it stopped.
  POWERNET_INLINE void meet_rivals(Mask ended, Move<Team>& move) {
    const Mask back = ended && earlier_value_ > now_.objective;
    earlier_value_ = select(back, Scalar(0), earlier_value_);
    begin(back, start, Init::given, move);
    Mask tries = ended && !back && has_rivals_;
    s_.team.where(
        tries, [&]() POWERNET_LAMBDA { tries = tries && !(now_.objective >= full_power_bound()); });
    has_rivals_ = has_rivals_ && !tries;
    begin(tries, full_power, Init::full, move);
    s_.team.where(tries, [&]() POWERNET_LAMBDA {
      copy_powers(s_.team, Shared::pilot, Shared::data, Own::best_pilot, Own::best_data);
    });
  }

  /// Full power is below this, which spares its evaluation in most crowded networks.
  POWERNET_PHASE Scalar full_power_bound() const {
    const Team team = s_.team;
    Value nats = Rule::zero();
    s_.link.each_full_power_bound(team, [&](int n, Value sinr) POWERNET_LAMBDA {
      nats = nats + weighted_nats(team, n, sinr);
    });
    return team.sum(nats) * s_.task.se_per_nat * (1 + 64 * Rule::epsilon);
  }

  POWERNET_INLINE Mask has_settled(Scalar value) const {
    const Task<Real>& task = s_.task;
    if (!task.stops) return false;
    const Scalar change = Rule::size_of(value - now_.objective);
    // A default is for weights whose mean is 1, and a given tol for the caller's weights.
    const Mask small = task.default_stop ? change * s_.loaded.weighted_users <=
                                               s_.loaded.total_weight * task.absolute_tol
                                         : change <= task.absolute_tol / s_.loaded.weight_scale;
    Mask settled = small || !(change > value * task.relative_tol);
    s_.team.where(settled && task.default_stop && steered_,
                  [&]() POWERNET_LAMBDA { settled = settled && !somebody_is_climbing(); });
    return settled;
  }

  /// A user who rises from far below the noise adds nothing to the sum for many iterations.
  POWERNET_PHASE Mask somebody_is_climbing() const {
    const Team team = s_.team;
    Value lead = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      lead = Math::max(lead, team.get(Own::sinr, n) - team.get(earlier_sinr, n) * Real(1.5));
    });
    return team.max(lead) > Real(0);
  }

  POWERNET_PHASE void set_prices() const {
    const Team team = s_.team;
    const auto& link = s_.link;
    const bool weighted = s_.task.weighted;
    typename Setup::Method methods(s_.task.settings);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto signal = link.signal(team, n);
      const Value power = signal.power(), inverse = Math::divide(Rule::one(), signal.disturbance);
      Value share = Math::divide(power, power + signal.disturbance);
      Value drive = methods.with([&](auto method) POWERNET_LAMBDA {
        return method.drive(share, link.signal_at_full_power(team, n) * inverse);
      });
      if (weighted) {
        share = share * team.get(Own::weight, n);
        drive = drive * team.get(Own::weight, n);
      }
      team.set(earlier_sinr, n, team.get(Own::sinr, n));
      team.set(Own::sinr, n, power * inverse);
      team.set(Own::drive, n, drive);
      link.set_price(team, n, signal, share * inverse);
    });
    team.sync();
  }

  POWERNET_PHASE Scalar weighted_sum() const {
    const Team team = s_.team;
    Value nats = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      nats = nats + weighted_nats(team, n, team.get(Own::sinr, n));
    });
    return team.sum(nats) * s_.task.se_per_nat;
  }

  POWERNET_INLINE Value weighted_nats(const Team& team, int n, Value sinr) const {
    return s_.task.weighted ? Math::log1p(sinr) * team.get(Own::weight, n)
                            : Math::folded_log1p(sinr);
  }

  const Setup s_;
  const bool steered_;
  Count at_ = start;
  Outcome<Team> now_{0, Real(NAN), 0, false};
  Mask has_rivals_ = false;
  Scalar earlier_value_ = 0;
};

}  // namespace powernet::detail
