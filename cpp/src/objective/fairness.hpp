// What the fair objectives share. They raise a lambda-weighted mean of ln SINR, keep the best point
// seen, and stop when it is proven near the optimum. common/move.hpp describes the interface.
//
// Each of `Kinds` supplies the members of PlainFairness, and:
//   value(mean, least)                 of the objective
//   log_floor(setup, team, value, n)   for the proof: a data power that no optimum goes below
//   observe(mean)                      before a step
//   share(team, mean, total, done, n)  lambda for that step; `total` is the sum of Fair::share
//   after_step(setup, done, period)    may move the saved powers. The proof comes once a period
#pragma once

#include <cmath>

#include "common/move.hpp"
#include "common/one_of.hpp"
#include "objective/gap.hpp"

namespace powernet::detail {

template <class Setup, template <class> class... Kinds>
class Fairness {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) {
    return (Kinds<Setup>::serves(task) || ...);
  }

  POWERNET_INLINE explicit Fairness(const Setup& setup) : s_(setup), kind_(setup.task) {}

  /// `spent` iterations of max_iter have gone on other work.
  POWERNET_INLINE Move<Team> first(Mask these, Count init, int spent = 0) {
    most_ = s_.task.settings.max_iter - spent;
    bound_ = kind_.with([&](auto& kind) POWERNET_LAMBDA { return begin_shares(s_, kind); });
    return {these, false, init};
  }

  POWERNET_INLINE Move<Team> next() {
    if (stepped_) return after_step();
    const Team& team = s_.team;
    const Task<Real>& task = s_.task;
    const Means means = measure();
    const Scalar value =
        kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.value(means.mean, means.least); });
    const Mask exact = means.least > Real(least_exact_log);
    const Mask better =
        searching_ && (done_ == 0 || select(exact == best_is_exact_, value > best_, exact));
    best_ = select(better, value, best_);
    best_is_exact_ = select(better, exact, best_is_exact_);
    team.where(better, [&]() POWERNET_LAMBDA {
      copy_powers(team, Own::saved_pilot, Own::saved_data, Own::best_pilot, Own::best_data);
    });

    const Mask last = done_ == most_;
    const bool stops = kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.stops(task); });
    const bool wanted = stops || task.results.gap;
    const Mask proves = searching_ && exact && wanted && (last || done_ % proof_period == 0);
    team.where(proves, [&]() POWERNET_LAMBDA { prove(proves, means); });
    const Scalar leeway = select(is_late(done_, task), Scalar(4), Scalar(1));
    converged_ = best_is_exact_ && stops && kind_.with([&](auto& kind) POWERNET_LAMBDA {
      return kind.is_settled(task, best_, bound_, leeway);
    });
    const Mask returns = searching_ && (converged_ || last);
    searching_ = searching_ && !returns;
    team.where(returns, [&]() POWERNET_LAMBDA {
      copy_powers(team, Own::best_pilot, Own::best_data, Own::saved_pilot, Own::saved_data);
    });
    team.where(searching_, [&]() POWERNET_LAMBDA { set_prices(means); });
    stepped_ = some(searching_);
    return {false, returns, 0, {searching_, false, false}, !stepped_};
  }

  POWERNET_INLINE Outcome<Team> outcome() const {
    const Scalar proven = select(bound_ > best_, bound_ - best_, Scalar(0)), none = Real(INFINITY);
    // The last term is for the caller's addition of this to the objective.
    const Scalar gap = proven + rounding_ + (proven + Rule::size_of(best_)) * (2 * Rule::epsilon);
    return {select(best_is_exact_, best_, -none), select(best_is_exact_, gap, none), done_,
            converged_};
  }

 private:
  struct Means {
    Scalar total;  // of lambda
    Scalar mean, least;
  };

  /// The proof costs about as much as a step.
  static constexpr int proof_period = 4;

  POWERNET_INLINE Move<Team> after_step() {
    s_.team.where(searching_, [&]() POWERNET_LAMBDA {
      s_.link.save_scaled_up(s_.team, s_.task.pilots_held);
      done_ = select(searching_, done_ + 1, done_);
      kind_.with([&](auto& kind) POWERNET_LAMBDA { kind.after_step(s_, done_, proof_period); });
    });
    stepped_ = false;
    return {false, searching_};
  }

  POWERNET_PHASE Means measure() {
    const Team team = s_.team;
    const Value above_all = Math::splat(1000);
    Value shares = Rule::zero(), weighted = Rule::zero(), lowest = above_all;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value level = note_sinr(s_, team, n), share = team.get(Fair::share, n);
      const Value log_sinr =
          kind_.with([&](auto& kind) POWERNET_LAMBDA { return kind.lead(team, n, level); });
      team.set(Fair::log_sinr, n, log_sinr);
      shares = shares + share;
      weighted = weighted + share * log_sinr;
      lowest = Math::min(lowest, Math::where_positive(share, log_sinr, above_all));
    });
    const Scalar total = team.sum(shares), sum = team.sum(weighted), least = team.min(lowest);
    const Mask anybody = total > Real(0);
    return {total, select(anybody, sum / total, Scalar(0)), select(anybody, least, Scalar(0))};
  }

  /// No powers give everybody more than they give the mean, so this bounds every kind.
  POWERNET_PHASE void prove(Mask these, const Means& means) {
    const Team team = s_.team;
    const Headroom<Scalar> room = headroom(s_, team, means.total, [&](int n) POWERNET_LAMBDA {
      return kind_.with([&](auto& kind)
                            POWERNET_LAMBDA { return kind.log_floor(s_, team, best_, n); });
    });
    const Mask nobody = these && means.total == Real(0);
    const Mask lower = these && !nobody && means.mean + room.nats < bound_;
    bound_ = select(lower, means.mean + room.nats, select(nobody, Scalar(0), bound_));
    rounding_ = select(lower, room.rounding, rounding_);
  }

  POWERNET_PHASE void set_prices(const Means& means) {
    const Team team = s_.team;
    const Scalar total = select(means.total > Real(0), means.total, Scalar(1));
    const Scalar mean = means.mean;
    const Count done = done_;
    kind_.with([&](auto& kind) POWERNET_LAMBDA {
      kind.observe(mean);
      team.each_tile([&](int n) POWERNET_LAMBDA {
        team.set(Own::drive, n, kind.share(team, mean, total, done, n));
      });
    });
    set_prices_from(s_, Own::drive);
  }

  const Setup s_;
  OneOf<Kinds<Setup>...> kind_;
  Count done_ = 0;
  int most_ = 0;
  bool stepped_ = false;
  Mask searching_ = true, converged_ = false, best_is_exact_ = false;
  Scalar best_ = 0;
  Scalar bound_ = 0, rounding_ = 0;  // the optimum is at most their sum
};

}  // namespace powernet::detail
