// The passes that only rearrange powers, and so are the same for every link model.
//
// A link has its evaluated powers, and proposed ones to which its next evaluation goes. It also
// remembers the best, a trailing point for momentum, and a sum over a window.
#pragma once

#include "kernel/link/cell_free/link_table.hpp"
#include "kernel/link/signal.hpp"

namespace powernet::detail {

template <class Team>
class Powers {
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE Powers(const Team& team, const Task<Real>& task) : team_(team), task_(task) {}

  POWERNET_INLINE const Team& team() const { return team_; }
  POWERNET_INLINE const Task<Real>& task() const { return task_; }

  /// Whether a user has a data power for each of its APs.
  POWERNET_INLINE bool has_link_powers() const { return task_.model == Model::cell_free_downlink; }

  POWERNET_PHASE void keep_as_best() const {
    each_power([](const auto& team, int n, auto row) INLINED {
      team.set(row.best, n, if_active(team, n, team.get(row.evaluated, n)));
    });
  }

  POWERNET_PHASE void propose_best() const {
    each_power([](const auto& team, int n, auto row)
                   INLINED { team.set(row.proposed, n, team.get(row.best, n)); });
  }

  /// Of the proposed powers, those of the users for whom `sends` is 0 become zero.
  POWERNET_PHASE void silence(Own sends) const {
    each_power([&](const auto& team, int n, auto row) INLINED {
      team.set(row.proposed, n, team.get(row.proposed, n) * team.get(sends, n));
    });
  }

  /// Push the proposed powers on, away from where they were at the last call. A `factor` of zero
  /// only remembers them. Unlike a method's own momentum, this stays stable as the factor nears 1.
  POWERNET_PHASE void push(Real factor) const {
    each_power([&](const auto& team, int n, auto row) INLINED {
      const Value power = team.get(row.proposed, n);
      if (factor > 0)
        team.set(row.proposed, n, Rule::with_momentum(power, team.get(row.trailing, n), factor));
      team.set(row.trailing, n, power);
    });
  }

  /// Note how the proposed powers have changed since this or `propose_grown` was last called. The
  /// users' powers must be their own.
  POWERNET_INLINE void note_changes(Own of_pilot, Own of_data) const {
    if (task_.pilots_held) fill(team_, of_pilot, 0);
    each_user_power([&](const Team& team, int n, Row row) INLINED {
      const Value power = team.get(row.proposed, n);
      team.set(row.is_pilot ? of_pilot : of_data, n,
               Rule::change(team.get(row.trailing, n), power));
      team.set(row.trailing, n, power);
    });
  }

  /// Multiply the proposed powers by these factors, up to their limits.
  POWERNET_INLINE void propose_grown(Own of_pilot, Own of_data) const {
    each_user_power([&](const Team& team, int n, Row row) INLINED {
      const Value factor = team.get(row.is_pilot ? of_pilot : of_data, n);
      team.set(row.proposed, n, Math::min(team.get(row.proposed, n) * factor, Rule::one()));
      team.set(row.trailing, n, team.get(row.proposed, n));
    });
  }

  /// Add the proposed powers to the window's sum.
  POWERNET_PHASE void add_to_window(bool is_first) const {
    each_power([&](const auto& team, int n, auto row) INLINED {
      const Value power = team.get(row.proposed, n);
      team.set(row.summed, n, is_first ? power : team.get(row.summed, n) + power);
    });
  }

  /// Says whether the drift inside this window, weighted by `lambda`, goes on from the last.
  POWERNET_PHASE bool propose_window_mean(int count, Own lambda) const {
    Value alignment = Rule::zero();
    each_power([&](const auto& team, int n, auto row) INLINED {
      const Value mean = Math::min(team.get(row.summed, n) / Real(count), Rule::one());
      const Value drift = Rule::change(mean, team.get(row.proposed, n)) *
                          Rule::change(team.get(row.trailing, n), mean);
      alignment = alignment + team.get(lambda, n) * drift;
      team.set(row.proposed, n, mean);
    });
    return team_.sum(alignment) > 0;
  }

  /// The least power with which each user would meet its target if it were alone, or with
  /// `at_least_proposed` the greater of that and its proposed power. `data_mw` gets what it then
  /// sends in data symbols, as a mean over the block.
  POWERNET_PHASE void propose_as_if_alone(bool at_least_proposed, Own data_mw) const {
    const Team team = team_;
    const Real pilot_fraction = task_.pilot_fraction, data_fraction = 1 - pilot_fraction;
    const bool held = task_.pilots_held;
    team.each_tile([&](int n) INLINED {
      const auto propose = [&](Own array, Value least) INLINED {
        const Value power = Math::min(least, Rule::one());
        const Value chosen = at_least_proposed ? Math::max(team.get(array, n), power) : power;
        team.set(array, n, chosen * team.get(Own::has_target, n));
      };
      // `needed` would do with a perfect estimate. The pilot and more data power share the rest.
      const Value needed = Math::divide(team.get(Own::target_sinr, n),
                                        team.get(Own::most_sinr_per_power, n) + Rule::tiny);
      const Value pilot_snr = team.own_snr(n) * task_.pilot_length + Rule::tiny;
      const Value over_pilot =
          Math::min(Math::divide(needed, pilot_snr), Math::splat(Rule::largest));
      const Value more = Math::sqrt(over_pilot * (pilot_fraction / data_fraction));
      propose(Own::saved_data, needed + more);
      if (!held) propose(Own::saved_pilot, more * (data_fraction / pilot_fraction));
      team.set(data_mw, n,
               team.get(Own::saved_data, n) * team.get(Own::limit_mw, n) * data_fraction);
    });
  }

  /// No powers give the user a higher SINR. On the uplink, its channel's estimate counts too.
  POWERNET_INLINE Value most_sinr_alone(int n) const {
    const Value most = team_.get(Own::most_sinr_per_power, n);
    const Value pilot_snr = team_.own_snr(n) * task_.pilot_length;
    return task_.linear ? most : most * Math::divide(pilot_snr, pilot_snr + Real(1));
  }

  /// What all users send at the evaluated powers, as a mean over the symbols of a block.
  POWERNET_INLINE Real sent_mw() const {
    return out_of_line([team = team_, pilot_fraction = task_.pilot_fraction]() INLINED {
      return sum_over(team, [&](int n) INLINED {
        const Value mean = team.get(Shared::pilot, n) * pilot_fraction +
                           team.get(Shared::data, n) * (1 - pilot_fraction);
        return mean * team.get(Own::limit_mw, n);
      });
    });
  }

  /// Positive unless the user's evaluated powers are all at their limits.
  static POWERNET_INLINE Value room_to_limits(const Team& team, int n) {
    return Rule::one() - team.get(Shared::pilot, n) * team.get(Shared::data, n);
  }

 protected:
  /// The arrays of one of each user's powers.
  struct Row {
    Shared evaluated;
    Own proposed, best, trailing, summed;
    Own cost;  // of a unit, after note_costs
    bool is_pilot;
  };

  /// Call visit(arrays, n, row) for each tile, and each power that is free to move.
  template <class Visit>
  POWERNET_INLINE void each_power(Visit visit) const {
    if (!has_link_powers()) return each_user_power(visit);
    const LinkTable<Team> table(team_, task_);
    table.each_link([&](int link) INLINED { visit(table, link, LinkPowers{}); });
  }

  template <class Visit>
  POWERNET_INLINE void each_user_power(Visit visit) const {
    const Team team = team_;
    const bool held = task_.pilots_held;
    team.each_tile([&](int n) INLINED {
      visit(team, n,
            Row{Shared::data, Own::saved_data, Own::best_data, Own::trailing_data, Own::summed_data,
                Own::scratch, false});
      if (held) return;
      visit(team, n,
            Row{Shared::pilot, Own::saved_pilot, Own::best_pilot, Own::trailing_pilot,
                Own::summed_pilot, Own::more_scratch, true});
    });
  }

  const Team team_;
  const Task<Real>& task_;
};

}  // namespace powernet::detail
