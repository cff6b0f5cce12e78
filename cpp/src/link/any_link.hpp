// A link model chosen at run time, so that the objectives are compiled once for all. It also
// charges for power itself, where an objective does. uplink_mr.hpp describes the interface.
#pragma once

#include "common/one_of.hpp"
#include "link/downlink.hpp"
#include "link/matrix.hpp"
#include "link/uplink_mr.hpp"
#include "link/uplink_zf.hpp"

namespace powernet::detail {

template <class TeamType>
class AnyLink {
 public:
  using Team = TeamType;

 private:
  POWERNET_TYPES_OF(Team);
  using Mr = UplinkMr<Team>;
  using OnePower = LinearLink<Team, Downlink, Matrix>;

 public:
  static constexpr bool takes_bold_steps = false;

  POWERNET_INLINE explicit AnyLink(const Task<Real>& task)
      : links_(task, task),
        mr_(task),
        linear_(task),
        is_linear_(OnePower::serves(task)),
        is_plain_(!is_linear_ && task.scheme == Scheme::mr && !task.charges_power),
        pilot_share_(task.pilot_share),
        charges_(task.charges_power),
        starts_full_(task.scheme == Scheme::zf && task.settings.objective == Objective::sum) {}

  /// A second copy of each pass saves a CPU the choice at every tile. nvcc takes too long for it.
  template <class Visit>
  POWERNET_INLINE void plainly(Visit visit) const {
    if constexpr (!std::is_same_v<Value, Real>)
      if (is_plain_) return visit(mr_);
    visit(*this);
  }

#define POWERNET_FORWARD(member)                                                   \
  template <class... Arguments>                                                    \
  POWERNET_INLINE auto member(Arguments&&... arguments) const {                    \
    return links_.with([&](const auto& link)                                       \
                           POWERNET_LAMBDA { return link.member(arguments...); }); \
  }
  POWERNET_FORWARD(load)
  POWERNET_FORWARD(before_pilots)
  POWERNET_FORWARD(after_pilots)
  POWERNET_FORWARD(finish_prices)
  POWERNET_FORWARD(note_powers)
  POWERNET_FORWARD(after_data)
  POWERNET_FORWARD(finish_evaluation)
  POWERNET_FORWARD(signal)
  POWERNET_FORWARD(set_price)
  POWERNET_FORWARD(cost_of_product)
  POWERNET_FORWARD(sinr_with_more)
  POWERNET_FORWARD(evaluate_full_power)
  POWERNET_FORWARD(most_sinr)
#undef POWERNET_FORWARD

  /// A credit adds to the method's drive, which is the same as a lower cost.
  POWERNET_INLINE StepCost<Value> pilot_cost(const Team& team, int n, bool) const {
    const CreditedCost<Value> cost = credited_cost(team, n);
    const Value drive = team.get(Own::drive, n), credit = cost.credit * team.get(Shared::pilot, n);
    const Value share = Math::divide(drive + Rule::tiny, drive + credit + Rule::tiny);
    return {
        charged(team, n, cost.all, pilot_share_) * Math::where_positive(credit, share, Rule::one()),
        Rule::zero()};
  }

  POWERNET_INLINE StepCost<Value> data_cost(const Team& team, int n) const {
    return {charged(team, n, plain_data_cost(team, n), 1 - pilot_share_), Rule::zero()};
  }

  /// Without the charge for power.
  template <class Visit>
  POWERNET_INLINE void each_cost(const Team& team, Visit visit) const {
    note_costs(team);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      visit(n, Cost<Value>{team.get(Own::more_scratch, n), team.get(Own::scratch, n),
                           cost_of_product(team, n)});
    });
    team.sync();
  }

  // Maximum ratio's bounds and starts hold for zero-forcing too.

  POWERNET_INLINE Value most_sinr_per_power(const Team& team, int n) const {
    return is_linear_ ? linear_.most_sinr_per_power(team, n) : mr_.most_sinr_per_power(team, n);
  }
  POWERNET_INLINE Scalar most_data_cost(Scalar largest_snr) const {
    return mr_.most_data_cost(largest_snr) + Real(is_linear_);  // with all budgets' prices
  }
  POWERNET_INLINE Real pilot_leverage() const { return mr_.pilot_leverage(); }

  POWERNET_INLINE void save_cold_start(const Team& team, bool weighted) const {
    if (is_linear_) return linear_.save_cold_start(team, weighted);
    if (!starts_full_) return Mr::save_cold_start(team, weighted);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value power = Mr::most_at_start(team, n, weighted);
      team.set(Own::saved_pilot, n, power);
      team.set(Own::saved_data, n, power);
    });
  }

  POWERNET_INLINE void save_scaled_up(const Team& team, bool pilots_held) const {
    is_linear_ ? linear_.save_scaled_up(team, pilots_held) : Mr::save_scaled_up(team, pilots_held);
  }

  POWERNET_INLINE Scalar unspent(const Team& team) const {
    return is_linear_ ? linear_.unspent(team) : 0;
  }

  POWERNET_INLINE void begin(const Team& team) const {
    if (is_linear_) linear_.begin(team);
  }

 private:
  POWERNET_INLINE CreditedCost<Value> credited_cost(const Team& team, int n) const {
    return links_.with([&](const auto& link) POWERNET_LAMBDA {
      return with_credit(link.pilot_cost(team, n, false));
    });
  }
  static POWERNET_INLINE CreditedCost<Value> with_credit(CreditedCost<Value> cost) { return cost; }
  static POWERNET_INLINE CreditedCost<Value> with_credit(StepCost<Value> cost) {
    return {cost.all, Rule::zero()};
  }

  POWERNET_INLINE Value plain_data_cost(const Team& team, int n) const {
    return links_.with([&](const auto& link)
                           POWERNET_LAMBDA { return link.data_cost(team, n).all; });
  }

  POWERNET_INLINE Value charged(const Team& team, int n, Value cost, Real share_of_symbols) const {
    return charges_ ? Math::fma(team.get(Own::power_price, n), Math::splat(share_of_symbols), cost)
                    : cost;
  }

  POWERNET_INLINE void finish_uplink_prices(const Team& team) const {
    links_.with([&](const auto& link) POWERNET_LAMBDA {
      if constexpr (!std::is_same_v<decltype(link), const OnePower&>) link.finish_prices(team);
    });
  }

  /// A step's passes, at the evaluated pilots, into the two scratch arrays.
  POWERNET_PHASE void note_costs(const Team& its_team) const {
    const Team team = its_team;
    before_pilots(team);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const CreditedCost<Value> cost = credited_cost(team, n);
      team.set(Own::more_scratch, n, cost.all - cost.credit);
      after_pilots(team, n, false, true);
    });
    is_linear_ ? linear_.finish_costs(team) : finish_uplink_prices(team);
    team.each_tile([&](int n)
                       POWERNET_LAMBDA { team.set(Own::scratch, n, plain_data_cost(team, n)); });
  }

  mutable OneOf<OnePower, UplinkZf<Team>, Mr> links_;
  Mr mr_;
  OnePower linear_;
  bool is_linear_, is_plain_;
  Real pilot_share_;
  bool charges_, starts_full_;
};

}  // namespace powernet::detail
