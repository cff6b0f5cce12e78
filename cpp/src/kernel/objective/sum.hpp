// The weighted sum SE on any link. A user's lambda is its weight times SINR / (1 + SINR). The
// optimum is local. paper_sum.hpp has the same steps for teams of several networks.
#pragma once

#include <cmath>

#include "kernel/objective/run.hpp"
#include "kernel/objective/sum_rules.hpp"

namespace powernet::detail {

/// What the sum is measured by. Any other measure has the same members.
struct PlainSum {
  template <class Team, class Real>
  static POWERNET_INLINE Real value(const Run<Team>&, Real sum_se) {
    return sum_se;
  }
  /// What a step charges for a mW, in nats.
  template <class Real>
  static POWERNET_INLINE Real price_per_mw(const Task<Real>&, Real /*value*/) {
    return 0;
  }
};

template <class Real>
struct Weighed {
  Real nats;
  bool climbing;
};

/// Sum the evaluated SINRs' nats, and put lambda in Own::drive. `climbing` is against the last
/// call.
template <class Team, class Real = typename Team::Real>
POWERNET_INLINE Weighed<Real> weigh_sinrs(const Team team, bool weighted) {
  using Math = typename Team::Math;
  return out_of_line([=]() INLINED {
    constexpr Own last_sinr = objective_array<0>;
    auto nats = Math::splat(0), climb = nats;
    team.each_tile([&](int n) INLINED {
      const auto sinr = team.get(Own::sinr, n);
      const auto weight = weighted ? team.get(Own::weight, n) : Math::splat(1);
      nats = Math::fma(Math::log1p(sinr), weight, nats);
      climb = Math::max(sinr - team.get(last_sinr, n) * Real(climbing_factor), climb);
      team.set(last_sinr, n, sinr);
      team.set(Own::drive, n, weight * Math::divide(sinr, sinr + Real(1)));
    });
    return Weighed<Real>{team.sum(nats), any_positive(team, climb)};
  });
}

/// From the earlier powers, evaluated and with lambda in Own::drive, to a warm start, evaluated.
template <class Team>
POWERNET_PHASE void warm_up(Run<Team>& run) {
  const Revival<Team> revival{run.team(), run.task(), Own::scratch};
  const auto neglect = revival.neglect_in(run.loaded);
  if (revival.is_small(run.loaded) && revival.neglects_somebody(neglect))
    run.propose_start(Init::automatic);
  else
    run.link.propose_revived(Own::drive, neglect);
  run.link.evaluate();
}

template <class Team, class Measure = PlainSum>
class Sum {
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE explicit Sum(Run<Team>& run) : run_(run), steered_(may_be_steered(run.task())) {}

  /// Where the library chooses the start, full power and the earlier solution are its rivals. The
  /// iteration goes on from a rival that beats where it stopped.
  POWERNET_PHASE Outcome<Team> solve() {
    const bool warm = run_.init == Init::warm;
    const bool has_rivals =
        (warm || run_.init == Init::automatic) && steered_ && run_.task().settings.max_iter > 0;
    Real rival_value = has_rivals ? start(Init::full) : 0;
    Init rival = Init::full;
    start(warm ? Init::given : run_.init);
    if (warm) {
      if (has_rivals && value_ >= rival_value) rival_value = value_, rival = Init::given;
      last_change_ = Rule::largest;  // it goes on from the large changes of an earlier solve
      warm_up(run_);
      measure();
    }
    for (climb(); rival_value > best(); climb()) {
      rival_value = 0;
      start(rival);
    }
    if (kept_value_ > value_) {
      run_.link.propose_best();
      run_.link.evaluate();
    }
    return {best(), Real(NAN), iterations_, converged_};  // no bound on the gap is cheap and useful
  }

 private:
  POWERNET_INLINE Real best() const { return kept_value_ > value_ ? kept_value_ : value_; }

  POWERNET_INLINE Real measure() {
    const Weighed<Real> now = weigh_sinrs(run_.team(), run_.task().weighted);
    climbing_ = now.climbing;
    return value_ = Measure::value(run_, now.nats * run_.task().se_per_nat);
  }

  POWERNET_PHASE Real start(Init init) {
    run_.propose_start(init);
    run_.link.evaluate();
    return measure();
  }

  POWERNET_PHASE void climb() {
    const Task<Real>& task = run_.task();
    run_.trace(iterations_, best());
    for (converged_ = false; !converged_ && !run_.must_end(iterations_, task.settings.max_iter);) {
      const Real before = value_, price = Measure::price_per_mw(task, before);
      run_.link.step(price, steered_);
      if (measure() < before && steered_) {  // momentum overshot, so a plain step takes its place
        run_.link.evaluate();
        // Under overlapping budgets or zero-forcing, even that may lose.
        if (measure() > kept_value_) kept_value_ = value_, run_.link.keep_as_best();
        run_.link.step(price, false);
        measure();
      }
      const Real change = Rule::size_of(value_ - before);
      const bool gathers_pace = climbing_ || is_growing<Rule>(change, last_change_, value_);
      converged_ = has_settled(task, run_.loaded, value_, change, gathers_pace && steered_);
      last_change_ = change;
      run_.trace(++iterations_, best());
    }
  }

  Run<Team>& run_;
  const bool steered_;
  Real value_ = 0, kept_value_ = 0, last_change_ = 0;
  int iterations_ = 0;
  bool climbing_ = false, converged_ = false;
};

}  // namespace powernet::detail
