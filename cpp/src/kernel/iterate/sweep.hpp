// The paper's iteration in two passes: all pilot powers, then all data powers, a block at a time.
#pragma once

#include "kernel/common/arrays.hpp"
#include "kernel/common/move.hpp"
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
    s_.each_block([&](const auto& block, const auto& link) POWERNET_LAMBDA {
      if (steps) {
        methods.with([&](const auto& method) POWERNET_LAMBDA {
          block.each_tile([&](int n) POWERNET_LAMBDA {
            const auto cost = link.pilot_cost(block, n, method.counts_own_signal);
            const auto q = block.get(Shared::pilot, n);
            block.set(Own::saved_pilot, n, q);
            if (!held)
              block.set(Shared::pilot, n, select(stepping, method.pilot(block, n, cost), q));
          });
        });
        block.sync();
      }
      block.each_tile(
          [&](int n) POWERNET_LAMBDA { link.after_pilots(block, n, restarted || !held, steps); });
    });
    if (steps) s_.link.finish_prices(s_.team);
  }

  /// The same for the data powers.
  POWERNET_PHASE void update_data(const Pace<Mask>& pace, bool steps) const {
    const Mask stepping = those_stepping(pace);
    const Methods<Team> methods(s_.task, pace);
    s_.each_block([&](const auto& block, const auto& link) POWERNET_LAMBDA {
      if (steps) {
        methods.with([&](const auto& method) POWERNET_LAMBDA {
          block.each_tile([&](int n) POWERNET_LAMBDA {
            const auto stepped = method.data(block, n, link.data_cost(block, n));
            const auto before = block.get(Shared::data, n), p = select(stepping, stepped, before);
            block.set(Own::saved_data, n, before);
            block.set(Shared::data, n, p);
            link.note_powers(block, n, block.get(Shared::pilot, n), p);
          });
        });
        block.sync();
      }
      block.each_tile([&](int n) POWERNET_LAMBDA { link.after_data(block, n); });
    });
    s_.link.finish_evaluation(s_.team);
  }

  /// Go to the saved powers and forget any momentum.
  POWERNET_PHASE void restart() const {
    const Team team = s_.team;
    const Methods<Team> methods(s_.task);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto q = team.get(Own::saved_pilot, n), p = team.get(Own::saved_data, n);
      methods.with([&](const auto& method) POWERNET_LAMBDA { method.restart(team, n, q, p); });
      team.set(Shared::pilot, n, q);
      team.set(Shared::data, n, p);
      s_.link.note_powers(team, n, q, p);
    });
    team.sync();
  }

 private:
  /// The networks that take a step. Call it only if at least one does.
  static POWERNET_INLINE Mask those_stepping(const Pace<Mask>& pace) {
    return std::is_same_v<Mask, bool> ? Mask(true) : pace.steps;
  }

  const Setup& s_;
};

}  // namespace powernet::detail
