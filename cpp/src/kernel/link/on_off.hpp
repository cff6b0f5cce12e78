// A start for the sum on a coupling matrix. Where interference is strong, the optimum has a few
// users at full power, and iterating from full power does not find them.
#pragma once

#include <cmath>

#include "kernel/link/coupling.hpp"

namespace powernet::detail {

struct OnOffRules {
  /// The cold start is not tried where the pattern beats it by this factor, and every SNR is below
  /// `weak_snr`. A rate is then nearly linear in power, so powers in between gain little.
  static constexpr double clear_win = 1.2, weak_snr = 20;
  /// For a few users who are that weak, a fourth seed adds some hundredths of a percent.
  static constexpr int seeds = 4, few_users = 16, seeds_of_few = 3;
  static constexpr double least_gain = 1e-5;  // of a flip, relative: less may be rounding
};

/// From each of a few strong users alone, flip whoever raises the sum most, until nobody does.
/// `patterns` holds those of one network or of several, and has:
///   switch_all_off()     gives the most promising user who has not been on, as a Choice
///   flip(these, choice)  says where the climb may go on
///   value()              of the pattern
///   best_flip()          a Choice, with the value that it would give
///   end_climb(first)     keeps the pattern if it is the best. False: try no more seeds
template <class Real, class Patterns, class Mask>
POWERNET_INLINE void search_patterns(Patterns& patterns, Mask these, int seeds) {
  POWERNET_NO_UNROLL
  for (int seed = 0; seed < seeds; ++seed) {
    auto choice = patterns.switch_all_off();
    const auto first = choice.user;
    Mask rises = these && Mask(choice.value > 0);
    if (!some(rises)) return;
    while (some(rises)) {
      rises = patterns.flip(rises, choice);
      choice = patterns.best_flip();
      rises = rises && Mask(choice.value > patterns.value() * Real(1 + OnOffRules::least_gain));
    }
    if (!patterns.end_climb(first)) return;
  }
}

/// The patterns of one network, with any weights and budgets. Their values are in nats.
template <class Team>
class OnOffSearch {
  POWERNET_TYPES_OF(Team);
  // With everybody at the level of the cold start, which keeps all patterns within the budgets.
  static constexpr Own level = Own::saved_data, signal = temporary_array<0>;
  static constexpr Own disturbance = temporary_array<1>;  // a user's own part is always in it
  static constexpr Own sign = temporary_array<2>;         // of a flip: 1 for a user who is off
  static constexpr Own best_sign = temporary_array<3>, promise = temporary_array<4>;
  static constexpr Own number = temporary_array<5>;
  static constexpr Own own_part = temporary_array<6>, flipped = temporary_array<7>;
  static constexpr Own on_users = temporary_array<8>;  // a list
  static constexpr int most_on = 16;                   // each costs a pass at every flip
  static constexpr Real faint = Real(1e-3);  // from where the iteration may switch a user on

 public:
  POWERNET_INLINE explicit OnOffSearch(const Network<Team>& network)
      : network_(network), team(network.team) {}

  /// In the place of the cold start, which must be in the saved powers. Says whether the pattern is
  /// so far above that start that iterating from there would be in vain.
  POWERNET_PHASE bool propose() {
    const Scalar all_on = prepare();
    if (network_.task.settings.objective == Objective::energy_efficiency)
      return propose_strongest(), false;
    const bool weak = max_over(team, signal) < Real(OnOffRules::weak_snr);
    const int seeds = weak && network_.cells <= OnOffRules::few_users ? OnOffRules::seeds_of_few
                                                                      : OnOffRules::seeds;
    search_patterns<Real>(*this, true, seeds);
    // Where it stopped short, or some get more than they can use, others may yet be switched on.
    const bool crowded = on_ == most_on || network_.task.has_caps;
    const Value when_off = Math::splat(crowded ? faint : 0);
    fill_and_sync(team, level, [&](int n) INLINED {
      return team.get(level, n) *
             Math::where_positive(team.get(best_sign, n), when_off, Rule::one());
    });
    return weak && !crowded && network_.task.terms.budgets == 0 && !network_.task.has_targets &&
           best_ > Real(OnOffRules::clear_win) * all_on;
  }

  /// For energy efficiency, whose optimum often has the strongest user nearly alone.
  POWERNET_INLINE void propose_strongest() {
    const Real strongest = Real(highest(promise).user);
    fill_and_sync(team, level, [&](int n) INLINED {
      const Value apart = team.get(number, n) - strongest;
      return team.get(level, n) *
             Math::where_positive(apart * apart, Math::splat(faint), Rule::one());
    });
  }

  struct Choice {
    Scalar value;
    int user;
  };

  POWERNET_INLINE Choice switch_all_off() {
    const Choice first = highest(promise);
    most_nats_ = first.value > most_nats_ ? first.value : most_nats_;
    team.each_tile([&](int n) INLINED {
      team.set(sign, n, Rule::one());
      team.set(disturbance, n, team.get(own_part, n));
    });
    team.sync();
    on_ = 0;
    return first;
  }

  POWERNET_INLINE bool flip(bool, Choice choice) {
    const int chosen = choice.user;
    value_ = choice.value;
    const Real way = team.element(sign, chosen), sent = way * team.element(level, chosen);
    team.sync();
    team.each_user(network_.cells, 1, [&](int user, int) INLINED {
      team.element(flipped, user) = team.cross_element(user, chosen);
    });
    team.each_tile([&](int n) INLINED {
      const Value apart = team.get(number, n) - Real(chosen), before = team.get(sign, n);
      const Value more = team.get(flipped, n) * sent * team.get(Coupling<Team>::inverse_noise, n);
      team.set(disturbance, n, Math::max(team.get(disturbance, n) + more, Rule::one()));
      team.set(sign, n, Math::where_positive(apart * apart, before, Rule::zero() - before));
    });
    if (team.is_leader()) {
      int index = way > 0 ? on_ : 0;
      while (index < on_ && team.element(on_users, index) != Real(chosen)) ++index;
      team.element(on_users, index) = way > 0 ? Real(chosen) : team.element(on_users, on_ - 1);
    }
    on_ += int(way);
    team.sync();
    return on_ < most_on;
  }

  POWERNET_INLINE Scalar value() const { return value_; }

  POWERNET_INLINE Choice best_flip() const {
    // Without weights, products order the flips as their logarithms do, if the type holds them.
    const bool by_product =
        !network_.task.weighted && Real(on_ + 1) * most_nats_ < 80 && value_ > Real(0.1);
    by_product ? note_flips<true>() : note_flips<false>();
    const Choice choice = highest(flipped);
    return {by_product ? std::log(choice.value) : choice.value, choice.user};
  }

  POWERNET_INLINE bool end_climb(int first) {
    const bool better = value_ > best_;
    best_ = better ? value_ : best_;
    // A user who is on here would, as a seed, give much the same pattern.
    team.each_tile([&](int n) INLINED {
      const Value apart = team.get(number, n) - Real(first);
      const Value is_off = team.get(sign, n) * apart * apart;
      team.set(promise, n, Math::where_positive(is_off, team.get(promise, n), Rule::zero()));
      if (better) team.set(best_sign, n, team.get(sign, n));
    });
    return on_ < most_on;
  }

 private:
  POWERNET_INLINE Value alone(int n) const {
    const Value nats = Math::log1p(Math::divide(team.get(signal, n), team.get(disturbance, n)));
    return network_.task.weighted ? nats * team.get(Own::weight, n) : nats;
  }

  /// Gives the sum with everybody on.
  POWERNET_INLINE Scalar prepare() const {
    fill_and_sync(team, Shared::scratch, level);
    Coupling<Team>(network_.task).disturb(team, Shared::scratch, disturbance);
    Value all_on = Rule::zero();
    team.each_tile([&](int n) INLINED {
      const Value power = team.get(level, n);
      team.set(signal, n, power * team.get(Linear::signal, n));
      all_on = all_on + alone(n);
      team.set(own_part, n,
               Math::fma(team.own_snr(n) * power, team.get(Coupling<Team>::inverse_noise, n),
                         Rule::one()));
      team.set(disturbance, n, team.get(own_part, n));
      team.set(promise, n, alone(n));
      team.set(best_sign, n, Rule::one());
    });
    team.each_user(network_.cells, 1,
                   [&](int user, int) INLINED { team.element(number, user) = Real(user); });
    team.sync();
    return team.sum(all_on);
  }

  /// Of equals, the first.
  POWERNET_INLINE Choice highest(Own array) const {
    const Scalar value = max_over(team, array);
    Value first = Math::splat(Real(network_.cells));
    team.each_tile([&](int n) INLINED {
      first = Math::min(
          Math::where_positive(Math::splat(value) - team.get(array, n), first, team.get(number, n)),
          first);
    });
    return {value, int(team.min(first))};
  }

  /// The sum that each user's flip would give, or its exponential.
  template <bool by_product>
  POWERNET_INLINE void note_flips() const {
    const bool weighted = network_.task.weighted;
    team.each_tile([&](int n) INLINED {
      const Value way = team.get(sign, n), before = team.get(disturbance, n),
                  with = before + team.get(signal, n);
      const Value sent = way * team.get(level, n);
      Value all = by_product ? Math::divide(Math::where_positive(way, with, before),
                                            Math::where_positive(way, before, with))
                             : way * alone(n);
      POWERNET_NO_UNROLL
      for (int i = 0; i < on_; ++i) {
        const int user = int(team.element(on_users, i));
        const Value more =
            team.cross_snr(user, n) * team.element(Coupling<Team>::inverse_noise, user);
        const Value after = Math::max(
            Math::fma(sent, more, Math::splat(team.element(disturbance, user))), Rule::one());
        const Value sinr = Math::divide(Math::splat(team.element(signal, user)), after);
        if constexpr (by_product)
          all = Math::fma(all, sinr, all);
        else
          all = all + Math::log1p(sinr) * (weighted ? team.element(Own::weight, user) : Real(1));
      }
      team.set(flipped, n, Math::where_positive(team.get(signal, n), all, Rule::zero()));
    });
  }

  const Network<Team>& network_;
  const Team team;
  Scalar most_nats_ = 0;  // of any user alone
  Scalar value_ = 0, best_ = 0;
  int on_ = 0;
};

}  // namespace powernet::detail
