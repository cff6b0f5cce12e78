// A network's link as objectives see it: whole passes, which hide how its powers are laid out.
// powers.hpp has those that only rearrange powers.
//
// A link model is a row of `with_model`, with these members:
//   load_users(network, checks)    limits and weights
//   load(network, checks, loaded)  what else it needs, and Own::most_sinr_per_power
//   propose_cold_start()
//   propose_scaled_up()            the moved powers, scaled in ways that cannot lose
//   go_to_proposed()
//   move(price_per_mw, pushed)     one step
//   note_sinrs()                   completes the evaluation after either of those two
//   ceilings(largest_snr)          for proofs
// If its powers are its users' own, it is a row of `with_user_powers`, and has these too:
//   begin()                        once a start's powers have been fetched
//   propose_lifts()                where a warm start takes the users who are not served
//   note_costs(lambda)             a unit of data's into Own::scratch, a pilot's into more_scratch
//   unspent()                      what the unused parts of its budgets are worth at their prices
//   cost_of_product(team, n), sinr_with_more(team, n, pilot, data)   for revival.hpp
// Uplink and LinearLink have all of them, and need only a scheme or the terms.
#pragma once

#include "kernel/link/cell_free/downlink.hpp"
#include "kernel/link/cell_free/uplink.hpp"
#include "kernel/link/downlink.hpp"
#include "kernel/link/on_off.hpp"
#include "kernel/link/revival.hpp"
#include "kernel/link/tangents.hpp"
#include "kernel/link/uplink.hpp"
#include "kernel/link/uplink_zf.hpp"

namespace powernet::detail {

/// Gives visit(model), where the task's link model has one data power for each user.
template <class Team, class Real, class Visit>
POWERNET_INLINE auto with_user_powers(const Team& team, const Task<Real>& task, Visit visit) {
  switch (task.model) {
    case Model::uplink_mr:
      return visit(Uplink<Team, UplinkMr>(team, task));
    case Model::uplink_zf:
      return visit(Uplink<Team, UplinkZf>(team, task));
    case Model::downlink:
      return visit(LinearLink<Team, Downlink>(team, task));
    case Model::coupling:
      return visit(LinearLink<Team, Coupling>(team, task));
    case Model::cell_free_uplink:
      return visit(CellFreeUplink<Team>(team, task));
    case Model::cell_free_downlink:
      break;
  }
  __builtin_unreachable();  // the host has refused any other
}

/// The same for any link model.
template <class Team, class Real, class Visit>
POWERNET_INLINE auto with_model(const Team& team, const Task<Real>& task, Visit visit) {
  if (task.model == Model::cell_free_downlink) return visit(CellFreeDownlink<Team>(team, task));
  return with_user_powers(team, task, visit);
}

template <class Team>
class AnyLink : public Tangents<Team> {
  POWERNET_TYPES_OF(Team);
  using Base = Tangents<Team>;
  using Base::team_, Base::task_;

 public:
  using Base::has_link_powers;

  POWERNET_INLINE AnyLink(const Team& team, const Task<Real>& task) : Base(team, task) {}

  /// `number` counts the caller's starts from 0, and is -1 for the on/off search before them. Says
  /// whether that search has made the cold start needless.
  POWERNET_INLINE bool propose_start(std::int64_t index, Init init, int number) const {
    return out_of_line([*this, index, init, number]() INLINED {
      const Network<Team> network(team_, task_, index);
      if (has_link_powers()) return by_link().propose_start(network, init, number), false;
      bool suffices = false;
      const auto fetch = [&](Init) INLINED {
        if (number < 0 && init == Init::automatic) suffices = OnOffSearch<Team>(network).propose();
        if (init == Init::open_loop)
          fetch_open_loop(network);
        else if (!task_.linear || (init != Init::automatic && init != Init::full))
          fetch_start(network, init, number);
        with_user_powers(team_, task_, [](const auto& model) INLINED { model.begin(); });
      };
      detail::propose_start(team_, task_, init, [&]() INLINED { propose_cold_start(); }, fetch);
      return suffices;
    });
  }

  /// Go to the proposed powers, forget any momentum, and put each user's SINR in Own::sinr.
  POWERNET_INLINE void evaluate() const {
    pass([](const auto& model) INLINED { model.go_to_proposed(); });
    note_sinrs();
  }

  /// One step from the evaluated powers, with lambda in Own::drive, and its evaluation. The powers
  /// from before stay proposed, so evaluate() undoes it.
  POWERNET_INLINE void step(Real price_per_mw, bool pushed) const {
    move(price_per_mw, pushed);
    note_sinrs();
  }

  /// Whether an evaluation chooses decoding weights.
  POWERNET_INLINE bool has_weights() const { return task_.model == Model::cell_free_uplink; }

  /// Run `passes`, whose evaluations keep them if they are `held`. Their SINRs are then at most
  /// those of a full evaluation.
  template <class Passes>
  POWERNET_INLINE void with_weights(bool held, Passes passes) const {
    if (held) DecodedScheme<Team>(task_).hold_weights(team_, true);
    passes();
    if (held) DecodedScheme<Team>(task_).hold_weights(team_, false);
  }

  /// Propose the end of a plain step, scaled up.
  POWERNET_INLINE void propose_step() const {
    move(0, false);
    propose_scaled_up();
  }

  /// Propose each user's evaluated data power times its factor, scaled up. Only a factor of zero
  /// silences a user.
  POWERNET_PHASE void propose_multiplied(Own factor) const {
    const Team team = team_;
    team.each_tile([&](int n) INLINED {
      const Value power = Math::max(team.get(Shared::data, n), Math::splat(Rule::tiny * 100));
      team.set(Own::scratch, n, power * team.get(factor, n));
    });
    fill_and_sync(team, Shared::data, Own::scratch);
    propose_scaled_up();
    // A power that is too small for the float type in mW would be returned as zero.
    team.each_tile([&](int n) INLINED {
      const Value least =
          Math::divide(Math::splat(Rule::tiny), team.get(Own::limit_mw, n) + Rule::tiny);
      const Value floor = Math::where_positive(team.get(factor, n), least, Rule::zero());
      team.set(Own::saved_data, n, Math::max(team.get(Own::saved_data, n), floor));
    });
  }

  /// Propose the evaluated powers as a warm start for a sum, whose slopes are in `lambda`.
  POWERNET_INLINE void propose_revived(Own lambda,
                                       typename Revival<Team>::Neglect neglect = {}) const {
    if (has_link_powers())
      return link_pass([](const auto& model) INLINED { model.propose_revived(); });
    constexpr Own fates = temporary_array<0>, neglected = temporary_array<1>;
    const Revival<Team> revival{team_, task_, fates};
    user_pass([](const auto& model) INLINED { model.propose_lifts(); });
    note_costs(lambda);
    user_pass([*this](const auto& model) INLINED {
      team_.each_tile([&](int n) INLINED {
        Revival<Team>{team_, task_, fates}.consider_lifting(
            model, n, cost(n, model.cost_of_product(team_, n)));
      });
    });
    if (revival.neglects_somebody(neglect)) {
      fill(team_, neglected, [&](int n) INLINED { return revival.is_neglected(neglect, n); });
      note_costs(neglected);
      team_.each_tile(
          [&](int n) INLINED { revival.consider_restarting(neglect, n, cost(n, Rule::zero())); });
    }
    revival.propose();
  }

  POWERNET_INLINE void propose_as_if_alone(bool at_least_proposed, Own data_mw) const {
    if (!has_link_powers()) return Base::propose_as_if_alone(at_least_proposed, data_mw);
    link_pass([=](const auto& model)
                  INLINED { model.propose_as_if_alone(at_least_proposed, data_mw); });
  }

  /// With link powers only: no powers give more than its `ceiling` to every user with a `lambda`.
  POWERNET_INLINE void note_ceilings(Own lambda, Own ceiling) const {
    link_pass([=](const auto& model) INLINED { model.note_ceilings(lambda, ceiling); });
  }

  // tangents.hpp describes these two. Unused budgets add to both. Unless the task is provable, they
  // only say how far the powers are from a stationary point.

  POWERNET_INLINE Bound<Real> most_rise(Own lambda, Own log_floor) const {
    if (has_link_powers()) return unsettled(lambda, 0);
    note_costs(lambda);
    return with_unspent(out_of_line([*this, lambda, log_floor]()
                                        INLINED { return Base::most_rise(lambda, log_floor); }));
  }

  POWERNET_INLINE Bound<Real> most_saving(Own lambda, Own log_floor, Real price_per_mw) const {
    if (has_link_powers()) return unsettled(lambda, price_per_mw);
    note_costs(lambda);
    return with_unspent(Base::most_saving(lambda, log_floor, price_per_mw));
  }

  POWERNET_INLINE Ceilings<Real> ceilings(Real largest_snr) const {
    return with_model(team_, task_,
                      [&](const auto& model) INLINED { return model.ceilings(largest_snr); });
  }

 private:
  /// Each pass is compiled once, for all objectives.
  template <class Visit>
  POWERNET_INLINE auto pass(Visit visit) const {
    return out_of_line([*this, visit]() INLINED { return with_model(team_, task_, visit); });
  }

  template <class Visit>
  POWERNET_INLINE auto user_pass(Visit visit) const {
    return out_of_line([*this, visit]() INLINED { return with_user_powers(team_, task_, visit); });
  }
  template <class Visit>
  POWERNET_INLINE auto link_pass(Visit visit) const {
    return out_of_line([*this, visit]() INLINED { return visit(by_link()); });
  }
  POWERNET_INLINE CellFreeDownlink<Team> by_link() const { return {team_, task_}; }

  POWERNET_INLINE Bound<Real> unsettled(Own lambda, Real price_per_mw) const {
    return {
        link_pass([=](const auto& model) INLINED { return model.unsettled(lambda, price_per_mw); }),
        0};
  }

  POWERNET_INLINE void propose_cold_start() const {
    pass([](const auto& model) INLINED { model.propose_cold_start(); });
  }
  POWERNET_INLINE void propose_scaled_up() const {
    pass([](const auto& model) INLINED { model.propose_scaled_up(); });
  }
  POWERNET_INLINE void move(Real price_per_mw, bool pushed) const {
    pass([=](const auto& model) INLINED { model.move(price_per_mw, pushed); });
  }
  POWERNET_INLINE void note_sinrs() const {
    pass([](const auto& model) INLINED { model.note_sinrs(); });
  }
  POWERNET_INLINE void note_costs(Own lambda) const {
    user_pass([=](const auto& model) INLINED { model.note_costs(lambda); });
  }
  /// After note_costs.
  POWERNET_INLINE Cost<Value> cost(int n, Value of_product) const {
    return {team_.get(Own::more_scratch, n), team_.get(Own::scratch, n), of_product};
  }

  POWERNET_INLINE Bound<Real> with_unspent(Bound<Real> bound) const {
    bound.value += user_pass([](const auto& model) INLINED { return model.unspent(); });
    return bound;
  }
};

}  // namespace powernet::detail
