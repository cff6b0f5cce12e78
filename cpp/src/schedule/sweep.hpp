// The by-user schedule's iteration: all pilot powers, then all data powers, a tile at a time.
#pragma once

#include "common/arrays.hpp"
#include "common/move.hpp"
#include "common/rules.hpp"

namespace powernet::detail {

template <class Setup>
class Sweep {
  using Team = typename Setup::Team;
  using Methods = typename Setup::Method;
  POWERNET_TYPES_OF(Team);

 public:
  POWERNET_INLINE explicit Sweep(const Setup& setup) : s_(setup) {}

  /// Go to the saved powers and forget any momentum.
  POWERNET_PHASE void restart() const {
    const Team team = s_.team;
    Methods methods(s_.task.settings);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value q = team.get(Own::saved_pilot, n), p = team.get(Own::saved_data, n);
      methods.with([&](auto method) POWERNET_LAMBDA { method.restart(team, n, q, p); });
      team.set(Shared::pilot, n, q);
      team.set(Shared::data, n, p);
      s_.link.note_powers(team, n, q, p);
    });
    team.sync();
    s_.link.after_restart(team);
  }

  /// Save the evaluated powers, and step from them.
  POWERNET_INLINE void advance(Mask pushed) const {
    update_pilots(pushed);
    update_data(pushed);
  }

 private:
  POWERNET_PHASE void update_pilots(Mask pushed) const {
    const Team team = s_.team;
    const auto link = s_.link;
    Methods methods(s_.task.settings);
    const bool held = s_.task.pilots_held;
    const bool with_own = methods.with(
        [](auto method) POWERNET_LAMBDA { return decltype(method)::counts_own_signal; });
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value cost = link.pilot_cost(team, n, with_own);
      team.set(Own::saved_pilot, n, team.get(Shared::pilot, n));
      if (held) return;
      team.set(Shared::pilot, n, methods.with([&](auto method) POWERNET_LAMBDA {
        return method.pilot(team, n, cost, pushed);
      }));
    });
    team.sync();
    link.after_pilots(team, !held);
  }

  POWERNET_PHASE void update_data(Mask pushed) const {
    const Team team = s_.team;
    const auto link = s_.link;
    Methods methods(s_.task.settings);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value cost = link.data_cost(team, n);
      const Value p = methods.with(
          [&](auto method) POWERNET_LAMBDA { return method.data(team, n, cost, pushed); });
      team.set(Own::saved_data, n, team.get(Shared::data, n));
      team.set(Shared::data, n, p);
      link.note_powers(team, n, team.get(Shared::pilot, n), p);
    });
    team.sync();
  }

  const Setup& s_;
};

}  // namespace powernet::detail
