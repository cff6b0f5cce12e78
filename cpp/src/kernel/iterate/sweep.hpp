// The paper's iteration in two passes: all pilot powers, then all data powers, a block at a time.
#pragma once

#include "kernel/common/move.hpp"
#include "kernel/link/start.hpp"
#include "kernel/method/methods.hpp"

namespace powernet::detail {

template <class Setup>
class Sweep {
  using Team = typename Setup::Team;
  using Mask = typename Team::Mask;

 public:
  POWERNET_INLINE explicit Sweep(const Setup& setup) : s_(setup) {}

  /// Save the evaluated pilot powers, and step from them. `steps` says whether any network does.
  POWERNET_PHASE void update_pilots(const Pace<Mask>& pace, bool steps, bool restarted) const {
    const bool held = s_.task.pilots_held;
    const Mask stepping = those_stepping(pace);
    const Methods<Team> methods(s_.task, pace);
    s_.each_block([&](const auto& block, const auto& link) INLINED {
      if (steps) {
        methods.with([&](const auto& method) INLINED {
          block.each_tile([&](int n) INLINED {
            const auto cost = link.pilot_cost(block, n, method.counts_own_signal);
            const auto q = block.get(Shared::pilot, n);
            block.set(Own::saved_pilot, n, q);
            if (!held)
              block.set(Shared::pilot, n, select(stepping, method.pilot(block, n, cost), q));
          });
        });
        block.sync();
      }
      block.each_tile([&](int n)
                          INLINED { link.after_pilots(block, n, restarted || !held, steps); });
    });
    if (steps) s_.link.finish_prices(s_.team);
  }

  /// The same for the data powers.
  POWERNET_PHASE void update_data(const Pace<Mask>& pace, bool steps) const {
    const Mask stepping = those_stepping(pace);
    const Methods<Team> methods(s_.task, pace);
    s_.each_block([&](const auto& block, const auto& link) INLINED {
      if (steps) {
        methods.with([&](const auto& method) INLINED {
          block.each_tile([&](int n) INLINED {
            const auto stepped = method.data(block, n, link.data_cost(block, n));
            const auto before = block.get(Shared::data, n), p = select(stepping, stepped, before);
            block.set(Own::saved_data, n, before);
            block.set(Shared::data, n, p);
            link.note_powers(block, n, block.get(Shared::pilot, n), p);
          });
        });
        block.sync();
      }
      block.each_tile([&](int n) INLINED { link.after_data(block, n); });
    });
    s_.link.finish_evaluation(s_.team);
  }

  /// Go to the saved powers and forget any momentum.
  POWERNET_PHASE void restart() const {
    const Team team = s_.team;
    const Methods<Team> methods(s_.task);
    go_to_saved(team, [&](int n, auto q, auto p) INLINED {
      methods.with([&](const auto& method) INLINED { method.restart(team, n, q, p); });
      s_.link.note_powers(team, n, q, p);
    });
  }

 private:
  /// The networks that take a step. Call it only if at least one does.
  static POWERNET_INLINE Mask those_stepping(const Pace<Mask>& pace) {
    return std::is_same_v<Mask, bool> ? Mask(true) : pace.steps;
  }

  const Setup& s_;
};

}  // namespace powernet::detail
