// One network's place in the caller's arrays: reading and checking it, and writing its results.
#pragma once

#include "algorithm/arrays.hpp"
#include "algorithm/rules.hpp"
#include "algorithm/task.hpp"

namespace powernet::detail {

template <class Team>
class Network {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  static constexpr Real largest = Rules<Math>::largest;

 public:
  POWERNET_INLINE Network(Team& team, const Task<Real>& task, Findings& findings,
                          std::int64_t index)
      : team_(team),
        task_(task),
        findings_(findings),
        index_(index),
        cells_(task.problem.cells),
        users_(task.problem.users),
        gains_(task.problem.gains + index * cells_ * cells_ * users_),
        seating_(seating_of(task.problem, index)) {}

  /// Fill the workspace with limits and normalised gains. False if any input is bad.
  POWERNET_PHASE bool load() {
    if (seating_.pilots && !make_seats()) return false;
    const bool bad_user = team_.any(!load_limits());
    const GainRange<Real> range = team_.load_gains(gains_, seating_, task_.inverse_noise_mw);
    if (!range.valid || range.largest_gain > largest || range.largest_snr > task_.largest_snr) {
      report_bad_gains();
      return false;
    }
    largest_snr_ = range.largest_snr;
    if (range.largest_gain > 1 && team_.is_leader()) Team::add(findings_.gains_above_one, 1);
    // Slot after slot, chance alone would raise the doubt. The first, cold solve has looked.
    const bool early = (task_.first_network + index_) * cells_ * users_ < surveyed_users;
    if (early && task_.settings.init != Init::warm) survey_axes();
    if (task_.weighted && !bad_user) scale_weights();
    return !bad_user;
  }

  /// What the caller's weights were divided by.
  POWERNET_INLINE Real weight_scale() const { return weight_scale_; }
  /// The sum of the scaled weights, and how many are positive. Both are 1 without weights.
  POWERNET_INLINE Real total_weight() const { return total_weight_; }
  POWERNET_INLINE Real weighted_users() const { return weighted_users_; }
  POWERNET_INLINE Real largest_snr() const { return largest_snr_; }

  /// Call visit(cell, user, slot) for this thread's users.
  template <class Visit>
  POWERNET_INLINE void each_user(Visit visit) const {
    team_.each_user(cells_, users_, [&](int cell, int user) POWERNET_LAMBDA {
      visit(cell, user, cell * task_.columns + seating_.column(cell, user));
    });
  }

  POWERNET_INLINE Real read(const PerUser<Real>& values, int cell, int user) const {
    return at(values, index_, cell, user);
  }

  /// Write the results at the powers last evaluated. This uses up the saved powers.
  POWERNET_PHASE void store(const Outcome<Real>& outcome) const {
    const Team team = team_;
    Value total = Math::splat(0);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value limit_mw = team.get(Own::limit_mw, n);
      const Value se = Math::log1p(team.get(Own::sinr, n)) * task_.se_per_nat;
      total = total + se;
      team.set(Own::saved_pilot, n, team.get(Shared::pilot, n) * limit_mw);
      team.set(Own::saved_data, n, team.get(Shared::data, n) * limit_mw);
      team.set(Own::cell_term, n, se);
    });
    const Real sum_se = team.sum(total);
    team.sync();
    const Results<Real>& results = task_.results;
    if (task_.problem.pilot_mw.present) {
      // Held pilots come back to the bit, not through a division and a product.
      each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
        const Real held_mw = read(task_.problem.pilot_mw, cell, user);
        const Real limit_mw = team.element(Own::limit_mw, slot);
        team.element(Own::saved_pilot, slot) = held_mw < limit_mw ? held_mw : limit_mw;
      });
    }
    copy_out(Own::saved_pilot, results.pilot_mw);
    copy_out(Own::saved_data, results.data_mw);
    copy_out(Own::cell_term, results.se);
    copy_out(Own::sinr, results.sinr);
    if (team.is_leader()) {
      if (results.sum_se) results.sum_se[index_] = sum_se;
      if (results.iterations) results.iterations[index_] = outcome.iterations;
      if (results.converged) results.converged[index_] = outcome.converged;
      if (results.objective)
        results.objective[index_] = task_.weighted ? reported(outcome.objective) : sum_se;
      if (results.gap) results.gap[index_] = outcome.gap;
      if (results.feasible) results.feasible[index_] = true;
    }
    team.sync();
  }

  /// Write `objective` to the trace, if there is one, for the iterations from `begin` to `end`.
  POWERNET_INLINE void trace(int begin, int end, Real objective) const {
    const Results<Real>& results = task_.results;
    if (!results.trace || !team_.is_leader()) return;
    POWERNET_NO_UNROLL
    for (int i = begin; i < end && i < results.trace_length; ++i)
      results.trace[index_ * results.trace_length + i] = reported(objective);
  }

 private:
  static constexpr int surveyed_users = 1024;

  static POWERNET_INLINE Seating seating_of(const Problem<Real>& problem, std::int64_t index) {
    const PerUser<std::int32_t>& pilots = problem.pilots;
    return {pilots.data ? pilots.data + index * pilots.network_stride : nullptr, pilots.cell_stride,
            pilots.user_stride, problem.users};
  }

  POWERNET_INLINE Real reported(Real objective) const {
    return task_.settings.objective == Objective::sum ? objective * weight_scale_ : objective;
  }

  POWERNET_INLINE Real gain(int bs, int cell, int user) const {
    return gains_[(bs * cells_ + cell) * users_ + user];
  }

  POWERNET_INLINE void report(Fault fault, int element) const {
    Team::lower(findings_.first_fault, fault_key(task_.first_network + index_, fault, element));
  }

  /// Check the pilots, and empty every slot, since some will get no user.
  POWERNET_INLINE bool make_seats() const {
    bool valid = true;
    team_.each_user(cells_, users_, [&](int cell, int user) POWERNET_LAMBDA {
      const int pilot = seating_.column(cell, user);
      const bool outside = pilot < 0 || pilot >= task_.columns;
      bool repeated = false;
      POWERNET_NO_UNROLL
      for (int earlier = 0; earlier < user; ++earlier)
        repeated |= seating_.column(cell, earlier) == pilot;
      if (!outside && !repeated) return;
      report(outside ? Fault::pilot_range : Fault::pilot_repeated, cell * users_ + user);
      valid = false;
    });
    team_.each_tile([&](int n) POWERNET_LAMBDA {
      team_.set(Own::limit_mw, n, Math::splat(0));
      team_.set(Own::weight, n, Math::splat(0));
    });
    team_.sync();
    return !team_.any(!valid);
  }

  // Only their ratios matter to the powers, and any other scale could overflow the prices.
  POWERNET_INLINE void scale_weights() {
    const Value zero = Math::splat(0);
    Value highest = zero, total = zero, count = zero;
    team_.each_tile(
        [&](int n) POWERNET_LAMBDA { highest = Math::max(highest, team_.get(Own::weight, n)); });
    const Real most = team_.max(highest);
    weight_scale_ = most > 0 ? most : 1;
    team_.each_tile([&](int n) POWERNET_LAMBDA {
      const Value weight = team_.get(Own::weight, n) / weight_scale_;
      team_.set(Own::weight, n, weight);
      total = total + weight;
      count = count + Math::where_positive(weight, Math::splat(1), zero);
    });
    total_weight_ = team_.sum(total);
    weighted_users_ = team_.sum(count);
  }

  POWERNET_INLINE bool load_limits() const {
    const Problem<Real>& problem = task_.problem;
    const bool powers_given = problem.pilot_mw.present || problem.start_data_mw.present;
    const Real common_mw = problem.max_power_mw.constant;
    if (!powers_given && !task_.weighted && !seating_.pilots && !problem.max_power_mw.data &&
        common_mw >= 0 && common_mw <= largest) {
      // The usual call has nothing to check here, and the general loop would add a tenth to it.
      const Team team = team_;
      team.each_user(cells_, users_, [&](int cell, int user) POWERNET_LAMBDA {
        team.element(Own::limit_mw, cell * users_ + user) =
            gain(cell, cell, user) > 0 ? common_mw : 0;
      });
      return true;
    }
    bool valid = true;
    each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      const auto checked = [&](const PerUser<Real>& values, Fault fault, Real most)
                               POWERNET_LAMBDA {
                                 const Real value = read(values, cell, user);
                                 if (value >= 0 && value <= most) return value;
                                 report(fault, cell * users_ + user);
                                 valid = false;
                                 return Real(0);
                               };
      const bool active = gain(cell, cell, user) > 0;
      Real limit_mw = checked(problem.max_power_mw, Fault::max_power, largest);
      bool heard = active && limit_mw > 0;
      if (powers_given) {
        // A float32 solution's powers may have been rounded to just above a float64 limit.
        const Real allowed_mw =
            limit_mw < largest / 2 ? limit_mw * (1 + Real(FLT_EPSILON)) : largest;
        const Real most = heard && !task_.evaluate_only ? allowed_mw : largest;
        // Limits may have dropped since a warm start's solution, which is clipped to them.
        const Real most_start = task_.settings.init == Init::warm ? largest : most;
        if (problem.pilot_mw.present)
          heard &= checked(problem.pilot_mw, Fault::fixed_pilot, most) > 0;
        const Real pilot_mw = checked(problem.start_pilot_mw, Fault::start_pilot, most_start);
        const Real data_mw = checked(problem.start_data_mw, Fault::start_data, most_start);
        if (task_.evaluate_only) limit_mw = pilot_mw > data_mw ? pilot_mw : data_mw;
      }
      team_.element(Own::limit_mw, slot) = active ? limit_mw : 0;
      if (!task_.weighted) return;
      const Real weight = checked(problem.weights, Fault::weight, largest);
      team_.element(Own::weight, slot) = heard ? weight : 0;
    });
    return valid;
  }

  POWERNET_INLINE void report_bad_gains() const {
    each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      const Real scale = team_.element(Own::limit_mw, slot) * task_.inverse_noise_mw;
      POWERNET_NO_UNROLL
      for (int bs = 0; bs < cells_; ++bs) {
        const Real value = gain(bs, cell, user);
        const int element = (bs * cells_ + cell) * users_ + user;
        if (!(value >= 0 && value <= largest)) return report(Fault::gain, element);
        if (value * scale > task_.largest_snr) report(Fault::gain_overflow, element);
      }
    });
  }

  // A user's own gain is usually the largest along the BS axis, and less often along the cell axis.
  POWERNET_INLINE void survey_axes() const {
    unsigned along_bs = 0, along_cell = 0;
    each_user([&](int cell, int user, int) POWERNET_LAMBDA {
      const Real own = gain(cell, cell, user);
      if (!(own > 0)) return;
      bool by_bs = false, by_cell = false;
      POWERNET_NO_UNROLL
      for (int other = 0; other < cells_; ++other) {
        by_bs |= gain(other, cell, user) > own;
        by_cell |= gain(cell, other, user) > own;
      }
      along_bs += by_bs;
      along_cell += by_cell;
    });
    if (along_bs) Team::add(findings_.outranked_along_bs, along_bs);
    if (along_cell) Team::add(findings_.outranked_along_cell, along_cell);
  }

  POWERNET_INLINE void copy_out(Own array, Real* batch) const {
    if (!batch) return;
    Real* out = batch + index_ * cells_ * users_;
    if (!seating_.pilots) return team_.copy_out(array, out);
    each_user([&](int cell, int user, int slot)
                  POWERNET_LAMBDA { out[cell * users_ + user] = team_.element(array, slot); });
  }

  Team& team_;
  const Task<Real>& task_;
  Findings& findings_;
  const std::int64_t index_;
  const int cells_, users_;
  const Real* const gains_;
  const Seating seating_;
  Real weight_scale_ = 1, total_weight_ = 1, weighted_users_ = 1, largest_snr_ = 0;
};

}  // namespace powernet::detail
