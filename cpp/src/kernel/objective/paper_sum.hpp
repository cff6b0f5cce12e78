// The weighted sum SE of the paper's problem, for teams that may hold several networks. It has many
// local optima and long plateaus. common/move.hpp describes the interface.
#pragma once

#include <cmath>

#include "kernel/common/move.hpp"
#include "kernel/link/revival.hpp"
#include "kernel/method/methods.hpp"
#include "kernel/objective/sum_rules.hpp"

namespace powernet::detail {

template <class Setup>
class PaperSum {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE explicit PaperSum(const Setup& setup)
      : s_(setup), steered_(may_be_steered(setup.task)) {}

  /// Where the library chooses the start, full power and the earlier solution are its rivals.
  POWERNET_INLINE Move<Team> first(Mask these, Count init) {
    const Mask warm = init == int(Init::warm);
    meets_rivals_ = select(
        these, (warm || init == int(Init::automatic)) && steered_ && s_.task.settings.max_iter > 0,
        meets_rivals_);
    rival_value_ = select(these, Scalar(0), rival_value_);
    now_.iterations = select(these, Count(0), now_.iterations);
    Move<Team> move;
    begin(these, select(warm, Count(int(Init::given)), init), move);
    at_ = select(these && warm, Count(earlier), at_);
    // A warm start goes on from the large changes of an earlier solve.
    last_change_ = select(these, select(warm, Scalar(Rule::largest), Scalar(0)), last_change_);
    return move;
  }

  POWERNET_INLINE Move<Team> next() {
    const Team& team = s_.team;
    const Mask climbing = set_prices();
    const Mask stepped = at_ == pushed || at_ == plain, is_new = at_ < undone;
    const Count done = select(stepped, now_.iterations + 1, now_.iterations);
    const Mask last = done == s_.task.settings.max_iter;
    const bool watched = steered_ || s_.task.stops || s_.task.results.trace;
    Scalar value = 0;
    team.where(is_new && (last || watched), [&]() INLINED { value = weighted_sum(Own::sinr); });

    // Momentum overshot, so the plain step is taken from the same point.
    const Mask overshot = at_ == pushed && value < now_.objective;
    const Mask warming = at_ == earlier, taken = is_new && !(overshot || warming);
    const Scalar change = Rule::size_of(value - now_.objective);
    const Mask gathers_pace =
        (climbing || is_growing<Rule>(change, last_change_, value)) && steered_;
    const Mask settled = stepped && has_settled(s_.task, s_.loaded, value, change, gathers_pace);
    last_change_ = select(stepped && taken, change, last_change_);
    now_ = {select(taken, value, now_.objective), now_.gap, select(taken, done, now_.iterations),
            select(taken, settled, now_.converged)};

    const Mask ended = taken && (settled || last), goes_on = taken && !ended;
    bold_ = bold_ && !overshot && done < bold_steps;
    const Mask pushes = goes_on && steered_;
    Move<Team> move{false, overshot, 0, {goes_on || at_ == undone, pushes, pushes && bold_}};
    at_ = select(move.pace.steps, select(pushes, Count(pushed), Count(plain)),
                 select(overshot, Count(undone), Count(finished)));
    if (s_.task.settings.init == Init::warm)
      team.where(warming, [&]() INLINED { warm_up(warming, move); });
    team.where(meets_rivals_, [&]() INLINED { meet_rivals(select(warming, value, 0)); });

    // The iteration goes on from a rival that beats where it stopped.
    const Mask beaten = ended && rival_value_ > now_.objective;
    rival_value_ = select(beaten, Scalar(0), rival_value_);
    begin(beaten, rival_, move);
    return move;
  }

  /// The objective is for the scaled weights. No bound on the gap is cheap and useful.
  POWERNET_INLINE Outcome<Team> outcome() const { return now_; }

 private:
  /// What the powers that were just evaluated are. The last two have been judged before.
  enum At : int { earlier, start, pushed, plain, undone, finished };
  /// So many steps after a cold start are bold, unless one overshoots. From scripts/fit_start.py.
  static constexpr int bold_steps = 6;

  POWERNET_INLINE void begin(Mask these, Count init, Move<Team>& move) {
    at_ = select(these, Count(start), at_);
    bold_ = select(these, Mask(init == int(Init::automatic)), bold_);
    move.starts = move.starts || these;
    move.init = select(these, init, move.init);
  }

  POWERNET_INLINE void meet_rivals(Scalar earlier_value) {
    evaluate_full_power();
    const Scalar full = weighted_sum(Own::scratch);
    const Mask is_full = full > earlier_value;
    rival_value_ = select(meets_rivals_, select(is_full, full, earlier_value), rival_value_);
    rival_ =
        select(meets_rivals_, select(is_full, Count(int(Init::full)), int(Init::given)), rival_);
    meets_rivals_ = false;
  }

  POWERNET_PHASE void evaluate_full_power() const {
    const bool held = s_.task.pilots_held;
    s_.each_block([&](const auto& block, const auto& link)
                      INLINED { link.receive_full_power(block, held); });
    s_.link.finish_evaluation(s_.team);
    s_.each_block([](const auto& block, const auto& link)
                      INLINED { link.note_full_power_sinrs(block); });
  }

  POWERNET_INLINE void warm_up(Mask warming, Move<Team>& move) {
    const Revival<Team> revival{s_.team, s_.task, Own::more_scratch};
    const auto neglect = revival.neglect_in(s_.loaded);
    const Mask neglects = revival.neglects_somebody(neglect);
    const Mask cold = warming && neglects && revival.is_small(s_.loaded);
    begin(cold, int(Init::automatic), move);
    s_.team.where(!cold, [&]() INLINED { propose_revived(neglect, neglects); });
    at_ = select(warming, Count(start), at_);
    move.restarts = move.restarts || (warming && !cold);
  }

  POWERNET_PHASE void propose_revived(const typename Revival<Team>::Neglect& neglect,
                                      Mask neglects) const {
    const Team team = s_.team;
    const auto& link = s_.link;
    const Revival<Team> revival{team, s_.task, Own::more_scratch};
    link.save_cold_start(team, s_.task.weighted);
    link.each_cost(
        team, [&](int n, const auto& cost) INLINED { revival.consider_lifting(link, n, cost); });
    team.where(neglects, [&]() INLINED {
      team.each_tile([&](int n) INLINED {
        const Signal<Math> now = link.signal(team, n);
        link.set_price(team, n, now,
                       Math::divide(revival.is_neglected(neglect, n), now.disturbance));
      });
      team.sync();
      link.each_cost(team, [&](int n, const auto& cost)
                               INLINED { revival.consider_restarting(neglect, n, cost); });
    });
    revival.propose();
  }

  /// Says whether any user is climbing.
  POWERNET_PHASE Mask set_prices() const {
    const bool weighted = s_.task.weighted;
    const Methods<Team> methods(s_.task);
    Mask climbing = false;
    s_.each_block([&](const auto& block, const auto& link) INLINED {
      using Here = typename std::decay_t<decltype(block)>::Math;
      auto climb = Here::splat(0);
      block.each_tile([&](int n) INLINED {
        const auto signal = link.signal(block, n);
        const auto power = signal.power, inverse = Here::divide(Here::splat(1), signal.disturbance);
        const auto sinr = power * inverse;
        auto lambda = Here::divide(power, power + signal.disturbance);
        auto drive = methods.with([&](const auto& method) INLINED {
          return method.drive(lambda, signal.at_full_power * inverse);
        });
        if (weighted) {
          lambda = lambda * block.get(Own::weight, n);
          drive = drive * block.get(Own::weight, n);
        }
        climb = Here::max(
            Here::fma(block.get(Own::sinr, n), Here::splat(Real(-climbing_factor)), sinr), climb);
        block.set(Own::sinr, n, sinr);
        block.set(Own::drive, n, drive);
        link.set_price(block, n, signal, lambda * inverse);
      });
      climbing = climbing || any_positive(block, climb);
    });
    s_.team.sync();
    return climbing;
  }

  POWERNET_INLINE Scalar weighted_sum(Own sinr) const {
    Scalar nats = s_.task.weighted ? Scalar(Real(NAN)) : s_.team.total_log1p(sinr);
    const Mask missing = !(nats == nats);
    s_.team.where(missing, [&]() INLINED { nats = select(missing, sum_by_user(sinr), nats); });
    return nats * s_.task.se_per_nat;
  }

  POWERNET_PHASE Scalar sum_by_user(Own sinr) const {
    const Team team = s_.team;
    team.each_tile([&](int n) INLINED {
      const Value nats = Math::log1p(team.get(sinr, n));
      team.set(Own::scratch, n, s_.task.weighted ? nats * team.get(Own::weight, n) : nats);
    });
    return team.total(Own::scratch);
  }

  const Setup s_;
  const bool steered_;
  Count at_ = finished;
  Outcome<Team> now_{0, Real(NAN), 0, false};
  Mask bold_ = false, meets_rivals_ = false;  // the latter at the first evaluation
  Count rival_ = 0;                           // the Init of the better one
  Scalar rival_value_ = 0, last_change_ = 0;
};

}  // namespace powernet::detail
