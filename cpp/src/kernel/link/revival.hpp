// The sum SE's warm start. Its steps never bring back a user who is nearly off, so the start must.
//
// With the earlier powers evaluated and the cold start proposed, each user gets a fate: it keeps
// its powers, is lifted to its cold start, or restarts there. The fewer that move, the fewer
// iterations.
#pragma once

#include "kernel/link/signal.hpp"

namespace powernet::detail {

template <class Team>
struct Revival {
  POWERNET_TYPES_OF(Team);

  /// Lift a user who is not served, if it gains more by that than the others lose.
  template <class Link>
  POWERNET_INLINE void consider_lifting(const Link& link, int n, const Cost<Value>& cost) const {
    const Value more_q = task.pilots_held ? Rule::zero() : lift(Own::saved_pilot, Shared::pilot, n);
    const Value more_p = lift(Own::saved_data, Shared::data, n), sinr = team.get(Own::sinr, n);
    Value gain = Math::log1p(link.sinr_with_more(team, n, more_q, more_p)) - Math::log1p(sinr);
    if (task.weighted) gain = gain * team.get(Own::weight, n);
    // Prices are slopes, and the others' loss grows only as a logarithm.
    const Value loss =
        Math::log1p(more_q * cost.pilot + more_p * (cost.data + more_q * cost.of_product));
    const Value fate = Math::where_positive(gain - loss * loss_discount, Rule::one(), Rule::zero());
    team.set(fates, n, Math::where_positive(sinr - task.served_sinr, Rule::zero(), fate));
  }

  /// A user is neglected if it has over this weight, and under this SINR.
  struct Neglect {
    Scalar weight = Rule::largest, sinr = 0;
  };

  /// The weight is twice the mean of all users, or of those who get the rate if that is less.
  POWERNET_PHASE Neglect neglect_in(const Loaded<Team>& loaded) const {
    if (!task.weighted) return {};
    team.each_tile([&](int n) INLINED {
      const Value sinr = team.get(Own::sinr, n), served = Math::divide(sinr, sinr + Real(1));
      team.set(Own::scratch, n, served);
      team.set(Own::more_scratch, n, served * team.get(Own::weight, n));
    });
    const Scalar of_all = loaded.total_weight / (loaded.weighted_users + 1);
    const Scalar of_served =
        team.total(Own::more_scratch) / (team.total(Own::scratch) + Rule::tiny);
    // A large network always has heavy users with a low rate, so there only the starved count.
    return {select(of_served < of_all, of_served, of_all) * Real(2),
            select(is_small(loaded), Scalar(task.served_sinr), Scalar(task.served_sinr / 5))};
  }

  /// 1 or 0.
  POWERNET_INLINE Value is_neglected(const Neglect& neglect, int n) const {
    const Value excess = team.get(Own::weight, n) - Math::splat(neglect.weight);
    const Value lack = Math::splat(neglect.sinr) - team.get(Own::sinr, n);
    return Math::where_positive(Math::min(excess, lack), Rule::one(), Rule::zero());
  }

  POWERNET_INLINE Mask neglects_somebody(const Neglect& neglect) const {
    if (!task.weighted) return false;
    return max_over(team, [&](int n) INLINED { return is_neglected(neglect, n); }) > 0;
  }

  /// A small network with a neglected user starts cold as a whole. That user's local optimum is
  /// worth several percent of the sum, and the cold start finds better ones than a few restarts do.
  static POWERNET_INLINE Mask is_small(const Loaded<Team>& loaded) {
    return loaded.weighted_users <= Real(100);
  }

  /// Lifting is not enough for a neglected user: those who disturb it must yield, which they do
  /// from their cold start. `cost` is at a lambda of is_neglected, so a power times its cost is the
  /// fraction of those users' disturbance that it makes.
  POWERNET_INLINE void consider_restarting(const Neglect& neglect, int n,
                                           const Cost<Value>& cost) const {
    const Value of_pilot =
        task.pilots_held ? Rule::zero() : team.get(Shared::pilot, n) * cost.pilot;
    const Value fraction =
        of_pilot + team.get(Shared::data, n) * cost.data + is_neglected(neglect, n);
    team.set(fates, n,
             Math::where_positive(fraction - least_fraction, Math::splat(2), team.get(fates, n)));
  }

  POWERNET_INLINE void propose() const {
    team.each_tile([&](int n) INLINED {
      const Value fate = team.get(fates, n);
      const auto settle = [&](Own saved, Shared earlier) INLINED {
        const Value power = team.get(earlier, n), cold = team.get(saved, n);
        const Value moved = Math::where_positive(fate - Real(1), cold, Math::max(cold, power));
        return Math::where_positive(fate, moved, power);
      };
      const Value q =
          task.pilots_held ? team.get(Shared::pilot, n) : settle(Own::saved_pilot, Shared::pilot);
      team.set(Own::saved_pilot, n, if_active(team, n, q));
      team.set(Own::saved_data, n, if_active(team, n, settle(Own::saved_data, Shared::data)));
    });
  }

  POWERNET_INLINE Value lift(Own cold, Shared earlier, int n) const {
    return Math::max(team.get(cold, n) - team.get(earlier, n), Rule::zero());
  }

  static constexpr Real loss_discount =
      Real(0.75);  // the others adapt, so their prices overstate it
  static constexpr Real least_fraction =
      Real(0.2);  // a tenth serves no better, for more iterations

  const Team& team;
  const Task<Real>& task;
  const Own fates;  // 0 keeps, 1 lifts and 2 restarts
};

}  // namespace powernet::detail
