// The cell-free uplink: the passes of any uplink, with starts that know its groups.
#pragma once

#include "kernel/link/cell_free/decoded_scheme.hpp"
#include "kernel/link/uplink.hpp"

namespace powernet::detail {

template <class Team>
class CellFreeUplink : public Uplink<Team, DecodedScheme> {
  POWERNET_TYPES_OF(Team);
  using Base = Uplink<Team, DecodedScheme>;
  using Base::team_, Base::task_;

 public:
  POWERNET_INLINE CellFreeUplink(const Team& team, const Task<Real>& task) : Base(team, task) {}

  static POWERNET_INLINE void load_users(const Network<Team>& network, Checks<Team>& checks) {
    survey_links(network, checks);
    Base::load_users(network, checks);
    silence_unserved(network, checks);
  }

  /// Full pilots, and data powers that halve the spread of the users' levels in dB.
  POWERNET_PHASE void propose_cold_start() const {
    const Team team = team_;
    team.each_tile([&](int n) INLINED {
      const Value most =
          UplinkMr<Team>::most_at_start(team, n, task_.weighted && !task_.has_targets);
      team.set(Own::scratch, n, Math::where_positive(most, Rule::one(), most));
      team.set(Own::more_scratch, n,
               Math::divide(most, Math::sqrt(team.get(Base::served_snr, n) + Real(1))));
    });
    UplinkMr<Team>::save_with_data_scaled_up(team);
  }

  POWERNET_INLINE void propose_lifts() const { propose_cold_start(); }

  /// Each group's pilots, and all data powers, until the largest is at its limit.
  POWERNET_PHASE void propose_scaled_up() const {
    const Team team = team_;
    const Clusters<Team> clusters(team, task_);
    team.each_tile([&](int n) INLINED {
      team.set(Own::scratch, n, if_active(team, n, team.get(Shared::pilot, n)));
      team.set(Own::more_scratch, n, if_active(team, n, team.get(Shared::data, n)));
    });
    team.sync();
    const int groups = task_.pilots_held ? 0 : clusters.total(Total::groups);
    Team::Rows::each_index(groups, [&](int group) INLINED {
      Real most = Rule::tiny;
      clusters.each_member(group, [&](int user) INLINED {
        if (team.element(Own::scratch, user) > most) most = team.element(Own::scratch, user);
      });
      clusters.each_member(group,
                           [&](int user) INLINED { team.element(Own::scratch, user) /= most; });
    });
    team.sync();
    UplinkMr<Team>::save_with_data_scaled_up(team);
  }
};

}  // namespace powernet::detail
