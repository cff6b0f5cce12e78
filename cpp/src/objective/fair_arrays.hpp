// The arrays that all fair objectives keep, and momentum between whole steps.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"
#include "common/task.hpp"

namespace powernet::detail {

struct Fair {
  static constexpr Own log_sinr = objective_array<0>;
  static constexpr Own share = objective_array<1>;  // lambda
  // Where momentum pushes away from.
  static constexpr Own trailing_pilot = objective_array<2>, trailing_data = objective_array<3>;
};

/// Stands for the ln SINR of a user whose signal is zero in its float type.
constexpr int log_of_underflow = -2000;
/// Any lower ln SINR stands for one that has underflowed.
constexpr auto least_exact_log = log_of_underflow * 3 / 4;

/// Put the evaluated SINR in Own::sinr, and give its logarithm.
template <class Setup, class Team>
POWERNET_INLINE auto note_sinr(const Setup& s, const Team& team, int n) {
  using Math = typename Team::Math;
  const auto signal = s.link.signal(team, n);
  const auto first = signal.first_factor(), second = signal.second_factor();
  team.set(Own::sinr, n, first * second);
  return Math::where_positive(Math::min(first, second) - Rules<Math>::tiny,
                              Math::log(first) + Math::log(second), Math::splat(log_of_underflow));
}

/// The link's prices for that lambda.
template <class Setup>
POWERNET_PHASE void set_prices_from(const Setup& s, Own lambda) {
  const auto team = s.team;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto signal = s.link.signal(team, n);
    s.link.set_price(team, n, signal,
                     Setup::Team::Math::divide(team.get(lambda, n), signal.disturbance));
  });
  team.sync();
}

/// The most that rounding can take from a sum over a network, as a share of its terms' sizes. It is
/// a unit for every addition.
template <class Real>
POWERNET_INLINE Real rounding_unit(const Task<Real>& task) {
  const Real cells = Real(task.problem.cells), columns = Real(task.columns);
  return (3 * cells + 2 * columns + cells * columns / 4 + 32) *
         Real(sizeof(Real) == 4 ? double(FLT_EPSILON) : DBL_EPSILON) / 2;
}

/// Near exp(x), for x well inside (-2, 2).
template <class Math, class Value>
POWERNET_INLINE Value growth(Value x) {
  return Math::divide(Math::splat(2) + x, Math::splat(2) - x);
}

template <class Math, class Value, class Real>
POWERNET_INLINE Value within(Value x, Real most) {
  return Math::max(Math::min(x, Math::splat(most)), Math::splat(-most));
}

/// The proof closes far more slowly than the objective on a few networks, so a default gives way.
template <class Count, class Real>
POWERNET_INLINE auto is_late(Count done, const Task<Real>& task) {
  return done >= 2000 && task.default_stop;
}

/// Set Fair::share as `kind` begins, and give a lead that nobody can pass.
template <class Setup, class Kind>
POWERNET_INLINE auto begin_shares(const Setup& s, const Kind& kind) {
  using Math = typename Setup::Team::Math;
  const auto most = Math::log(Math::splat(s.link.most_sinr(s.loaded.largest_snr)));
  auto highest = Math::splat(log_of_underflow);
  s.team.each_tile([&](int n) POWERNET_LAMBDA {
    s.team.set(Fair::share, n, kind.first_share(s.team, n));
    highest = Math::max(kind.lead(s.team, n, most), highest);
  });
  const auto bound = s.team.max(highest);
  return bound + (Rules<Math>::size_of(bound) + 1) * (8 * Rules<Math>::epsilon);
}

/// What a kind of Fairness has unless it says otherwise.
template <class Team>
struct PlainFairness {
  POWERNET_TYPES_OF(Team);

  static POWERNET_INLINE Value first_share(const Team& team, int n) {
    return team.get(Own::weight, n);
  }
  static POWERNET_INLINE Value lead(const Team&, int, Value log_sinr) { return log_sinr; }
  static POWERNET_INLINE bool stops(const Task<Real>& task) { return task.stops; }
  static POWERNET_INLINE Mask is_settled(const Task<Real>& task, Scalar best, Scalar bound,
                                         Scalar leeway) {
    return bound - best <= leeway * task.absolute_tol;
  }
};

template <class Team>
POWERNET_INLINE void copy_powers(const Team& team, Own pilot, Own data, Own to_pilot, Own to_data) {
  team.each_tile([&](int n) POWERNET_LAMBDA {
    team.set(to_pilot, n, team.get(pilot, n));
    team.set(to_data, n, team.get(data, n));
  });
}

/// Push the saved powers on, away from where they were at the last call. A `factor` of zero only
/// remembers them. Unlike a method's own momentum, this stays stable as the factor nears 1, which
/// is what crosses the nearly flat stretches of these objectives.
template <class Team>
POWERNET_INLINE void push_saved(const Team& team, typename Team::Scalar factor) {
  using Rule = Rules<typename Team::Math>;
  team.each_tile([&](int n) POWERNET_LAMBDA {
    const auto push = [&](Own saved, Own trailing) POWERNET_LAMBDA {
      const auto power = team.get(saved, n);
      team.where(factor > 0, [&]() POWERNET_LAMBDA {
        team.set(saved, n, Rule::with_momentum(power, team.get(trailing, n), factor));
      });
      team.set(trailing, n, power);
    };
    push(Own::saved_pilot, Fair::trailing_pilot);
    push(Own::saved_data, Fair::trailing_data);
  });
}

}  // namespace powernet::detail
