// A start for the sum on a coupling matrix. Where interference is strong, the optimum has a few
// users at full power, and iterating from full power does not find them.
#pragma once

#include <cmath>

#include "link/matrix.hpp"

namespace powernet::detail {

struct OnOffRules {
  /// The cold start is not tried where the pattern leads it by this factor, and every SNR is below
  /// `weak_snr`. A rate is then nearly linear in power, so powers in between gain little.
  static constexpr double lead = 1.2, weak_snr = 20;
  /// For a few users who are that weak, a fourth seed adds some hundredths of a percent.
  static constexpr int seeds = 4, few_users = 16, seeds_of_few = 3;
};

/// From each of a few strong users alone, flip whoever raises the sum most, until nobody does.
template <class Team>
class OnOffSearch {
  POWERNET_TYPES_OF(Team);
  // With everybody at the level of the cold start, which keeps all patterns within the budgets.
  static constexpr Own level = Own::saved_data, signal = objective_array<0>;
  static constexpr Own disturbance = objective_array<1>;  // a user's own part is always in it
  static constexpr Own sign = objective_array<2>;         // of a flip: 1 for a user who is off
  static constexpr Own best_sign = objective_array<3>, promise = objective_array<4>;
  static constexpr Own number = objective_array<5>;
  static constexpr Own own_part = objective_array<6>, flipped = objective_array<7>;
  static constexpr Own on_users = objective_array<8>;  // a list
  static constexpr int most_on = 16;                   // each costs a pass at every flip

 public:
  POWERNET_INLINE explicit OnOffSearch(const Place<Team>& place)
      : place_(place), team_(place.team) {}

  /// In the place of the cold start, which must be in the saved powers. Says whether the pattern is
  /// so far above that start that iterating from there would be in vain.
  POWERNET_PHASE bool save() {
    const Team team = team_;
    const Scalar all_on = prepare();
    Value strongest = Rule::zero();
    team.each_tile([&](int n)
                       POWERNET_LAMBDA { strongest = Math::max(team.get(signal, n), strongest); });
    const bool weak = team.max(strongest) < Real(OnOffRules::weak_snr);
    const int seeds = weak && place_.cells <= OnOffRules::few_users ? OnOffRules::seeds_of_few
                                                                    : OnOffRules::seeds;
    Scalar best = 0;
    bool crowded = false;
    POWERNET_NO_UNROLL
    for (int seed = 0; seed < seeds && !crowded; ++seed) {
      const Choice first = highest(promise);
      if (!(first.value > 0)) break;
      if (seed == 0) most_nats_ = first.value;
      const Scalar value = climb(first);
      crowded = on_ == most_on;
      const bool better = value > best;
      best = better ? value : best;
      // A user who is on here would lead to much the same pattern.
      team.each_tile([&](int n) POWERNET_LAMBDA {
        const Value apart = team.get(number, n) - Real(first.user);
        const Value is_off = team.get(sign, n) * apart * apart;
        team.set(promise, n, Math::where_positive(is_off, team.get(promise, n), Rule::zero()));
        if (better) team.set(best_sign, n, team.get(sign, n));
      });
    }
    // Where it stopped short, the iteration may yet switch others on.
    const Value when_off = Math::splat(crowded ? Real(1e-3) : 0);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(
          level, n,
          team.get(level, n) * Math::where_positive(team.get(best_sign, n), when_off, Rule::one()));
    });
    team.sync();
    return weak && !crowded && place_.task.terms.budgets == 0 && !place_.task.has_targets &&
           best > Real(OnOffRules::lead) * all_on;
  }

 private:
  struct Choice {
    Scalar value;
    int user;
  };

  POWERNET_INLINE Value alone(int n) const {
    const Value nats = Math::log1p(Math::divide(team_.get(signal, n), team_.get(disturbance, n)));
    return place_.task.weighted ? nats * team_.get(Own::weight, n) : nats;
  }

  /// Gives the sum with everybody on.
  POWERNET_INLINE Scalar prepare() const {
    const Team& team = team_;
    team.each_tile([&](int n)
                       POWERNET_LAMBDA { team.set(Shared::scratch, n, team.get(level, n)); });
    team.sync();
    Matrix<Team>(place_.task).disturb(team, Shared::scratch, disturbance);
    Value all_on = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value power = team.get(level, n);
      team.set(signal, n, power * team.get(Linear::signal, n));
      all_on = all_on + alone(n);
      team.set(own_part, n,
               Math::fma(team.own_snr(n) * power, team.get(Matrix<Team>::inverse_noise, n),
                         Rule::one()));
      team.set(disturbance, n, team.get(own_part, n));
      team.set(promise, n, alone(n));
      team.set(best_sign, n, Rule::one());
    });
    team.each_user(place_.cells, 1,
                   [&](int user, int) POWERNET_LAMBDA { team.element(number, user) = Real(user); });
    team.sync();
    return team.sum(all_on);
  }

  /// Of equals, the first.
  POWERNET_INLINE Choice highest(Own array) const {
    const Team& team = team_;
    Value most = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA { most = Math::max(team.get(array, n), most); });
    const Scalar value = team.max(most);
    Value first = Math::splat(Real(place_.cells));
    team.each_tile([&](int n) POWERNET_LAMBDA {
      first = Math::min(
          Math::where_positive(Math::splat(value) - team.get(array, n), first, team.get(number, n)),
          first);
    });
    return {value, int(team.min(first))};
  }

  /// Gives the sum in nats that it ends at.
  POWERNET_INLINE Scalar climb(Choice choice) {
    const Team& team = team_;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(sign, n, Rule::one());
      team.set(disturbance, n, team.get(own_part, n));
    });
    team.sync();
    on_ = 0;
    Scalar value = 0;
    while (choice.value > value * (1 + Real(1e-5)) && on_ < most_on) {
      value = choice.value;
      flip(choice.user);
      // Without weights, products order the flips as their logarithms do, if the type holds them.
      const bool by_product =
          !place_.task.weighted && Real(on_ + 1) * most_nats_ < 80 && value > Real(0.1);
      by_product ? note_flips<true>() : note_flips<false>();
      choice = highest(flipped);
      if (by_product) choice.value = std::log(choice.value);
    }
    return value;
  }

  POWERNET_INLINE void flip(int chosen) {
    const Team& team = team_;
    const Real way = team.element(sign, chosen), sent = way * team.element(level, chosen);
    team.sync();
    team.each_user(place_.cells, 1, [&](int user, int) POWERNET_LAMBDA {
      team.element(flipped, user) = team.cross_element(user, chosen);
    });
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value apart = team.get(number, n) - Real(chosen), before = team.get(sign, n);
      const Value more = team.get(flipped, n) * sent * team.get(Matrix<Team>::inverse_noise, n);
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
  }

  /// The sum that each user's flip would give, or its exponential.
  template <bool by_product>
  POWERNET_INLINE void note_flips() const {
    const Team& team = team_;
    const bool weighted = place_.task.weighted;
    team.each_tile([&](int n) POWERNET_LAMBDA {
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
            team.cross_snr(user, n) * team.element(Matrix<Team>::inverse_noise, user);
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

  const Place<Team>& place_;
  const Team team_;
  Scalar most_nats_ = 0;  // of any user alone
  int on_ = 0;
};

}  // namespace powernet::detail
