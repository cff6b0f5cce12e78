// A start for the sum on a coupling matrix. Where interference is strong, the optimum has a few
// users at full power, and iterating from full power does not find them.
#pragma once

#include <cmath>

#include "link/matrix.hpp"

namespace powernet::detail {

struct OnOffRules {
  static constexpr int seeds = 4;
  /// The cold start is not tried where the pattern leads it by this factor, and every SNR is below
  /// `weak_snr`. A rate is then nearly linear in power, so powers in between gain little.
  static constexpr double lead = 1.2, weak_snr = 20;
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

 public:
  POWERNET_INLINE explicit OnOffSearch(const Place<Team>& place)
      : place_(place), team_(place.team) {}

  /// In the place of the cold start, which must be in the saved powers. Says whether the pattern is
  /// so far above that start that iterating from there would be in vain.
  POWERNET_PHASE bool save() {
    const Team team = team_;
    const Scalar all_on = prepare();
    Scalar best = 0;
    bool crowded = false;
    POWERNET_NO_UNROLL
    for (int seed = 0; seed < OnOffRules::seeds && !crowded; ++seed) {
      const Choice first = highest(promise);
      if (!(first.value > 0)) break;
      if (seed == 0) most_nats_ = first.value;
      const Scalar value = climb(first);
      crowded = rows_ == on_off_rows;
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
    // Where it ran out of rows, the iteration may yet switch others on.
    const Value when_off = Math::splat(crowded ? Real(1e-3) : 0);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      team.set(
          level, n,
          team.get(level, n) * Math::where_positive(team.get(best_sign, n), when_off, Rule::one()));
    });
    team.sync();
    Value strongest = Rule::zero();
    team.each_tile([&](int n)
                       POWERNET_LAMBDA { strongest = Math::max(team.get(signal, n), strongest); });
    return !crowded && place_.task.terms.budgets == 0 && best > Real(OnOffRules::lead) * all_on &&
           team.max(strongest) < Real(OnOffRules::weak_snr);
  }

 private:
  struct Choice {
    Scalar value;
    int user;
  };

  POWERNET_INLINE Extra row(int index) const { return {2 * place_.task.terms.budgets + index}; }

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
      team.set(Own::more_scratch, n, power * team.get(Own::limit_mw, n));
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
    rows_ = 0;
    Scalar value = 0;
    while (choice.value > value * (1 + Real(1e-5)) && rows_ < on_off_rows) {
      value = choice.value;
      flip(choice.user);
      // Without weights, products order the flips as their logarithms do, if the type holds them.
      const bool by_product =
          !place_.task.weighted && Real(rows_ + 1) * most_nats_ < 80 && value > Real(0.1);
      by_product ? note_flips<true>() : note_flips<false>();
      choice = highest(flipped);
      if (by_product) choice.value = std::log(choice.value);
    }
    return value;
  }

  POWERNET_INLINE void flip(int chosen) {
    const Team& team = team_;
    const Real way = team.element(sign, chosen);
    const Real sent_mw = way * team.element(Own::more_scratch, chosen);
    const Real inverse_noise = team.element(Matrix<Team>::inverse_noise, chosen);
    const int index = rows_;
    team.sync();
    const Real *heard = place_.gains + chosen * place_.cells, *sent = place_.gains + chosen;
    Real *const of_row = &team.element(row(index), 0), *const of_column = &team.element(flipped, 0);
    const int users = place_.cells;
    team.each_user(users, 1, [&](int user, int) POWERNET_LAMBDA {
      of_row[user] = heard[user];
      of_column[user] = sent[user * users];
    });
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value apart = team.get(number, n) - Real(chosen), others = apart * apart;
      const Value zero = Rule::zero(), before = team.get(sign, n);
      const Value more = team.get(flipped, n) * sent_mw * team.get(Matrix<Team>::inverse_noise, n);
      team.set(row(index), n,
               Math::where_positive(
                   others, team.get(row(index), n) * team.get(Own::more_scratch, n) * inverse_noise,
                   zero));
      team.set(disturbance, n,
               Math::max(team.get(disturbance, n) + Math::where_positive(others, more, zero),
                         Rule::one()));
      team.set(sign, n, Math::where_positive(others, before, zero - before));
    });
    if (team.is_leader()) {
      POWERNET_NO_UNROLL
      for (int i = 0; i < index; ++i)
        if (owner_of(i) == Real(chosen)) owner_of(i) = -1;
      if (way > 0) owner_of(index) = Real(chosen);
    }
    rows_ += way > 0;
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
      Value all = by_product ? Math::divide(Math::where_positive(way, with, before),
                                            Math::where_positive(way, before, with))
                             : way * alone(n);
      POWERNET_NO_UNROLL
      for (int i = 0; i < rows_; ++i) {
        const int user = int(owner_of(i));
        if (user < 0) continue;
        const Value after = Math::max(
            Math::fma(way, team.get(row(i), n), Math::splat(team.element(disturbance, user))),
            Rule::one());
        const Value sinr = Math::divide(Math::splat(team.element(signal, user)), after);
        if constexpr (by_product)
          all = Math::fma(all, sinr, all);
        else
          all = all + Math::log1p(sinr) * (weighted ? team.element(Own::weight, user) : Real(1));
      }
      team.set(flipped, n, Math::where_positive(team.get(signal, n), all, Rule::zero()));
    });
  }

  /// Whose row it is. Negative once that user is off again.
  POWERNET_INLINE Real& owner_of(int index) const {
    return team_.element(row(on_off_rows + index), 0);
  }

  const Place<Team>& place_;
  const Team team_;
  Scalar most_nats_ = 0;  // of any user alone
  int rows_ = 0;          // one for each user who has been switched on
};

}  // namespace powernet::detail
