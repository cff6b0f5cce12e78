// The least ln SINR: lambda shifts toward the worst users. See fairness.hpp for the interface.
//
// Where interference dominates, lambda and the powers circle the optimum. So they restart from
// their means over a window, and momentum carries the powers from window to window.
#pragma once

#include "algorithm/momentum.hpp"
#include "algorithm/task.hpp"

namespace powernet::detail {

template <class Team>
class MaxMin {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;

 public:
  /// An SINR is below M times the user's received data power, and the optimum is above `reached`.
  static POWERNET_INLINE Value log_floor(const Team& team, const Task<Real>& task, Real reached,
                                         int n) {
    return Math::splat(reached) - Math::log(team.own_snr(n) * task.antennas + Rule::tiny);
  }

  /// Update lambda, which sums to `total`. Gives the shares for this step, which look a little
  /// further the same way: that damps the circling.
  static POWERNET_INLINE Value rebalanced(const Team& team, Real mean, Real total, int iteration,
                                          int n) {
    const Real rate = Real(0.25) + Real(0.25) / (1 + Real(iteration) / 200);
    const Value old = team.get(Own::share, n), lead = team.get(Own::log_sinr, n) - mean;
    // A user who is ahead for free keeps a little, so that it can come back.
    const Value kept =
        Math::max(old * (1 / total) * Rule::rebalancing(lead, rate), Math::splat(Real(1e-10)));
    const Value share = Math::where_positive(old, kept, Rule::zero());
    team.set(Own::share, n, share);
    return share * Rule::rebalancing(lead, Real(0.15));
  }

  /// `done` counts this step. Windows end at multiples of `period`.
  POWERNET_PHASE void after_step(const Team& team, int done, int period, bool pilots_held) {
    if (done <= first_window) return push_saved(team, Real(0));
    const int count = done - window_start_;
    const bool ends = done % period == 0 && count >= first_window + done / 32;
    Value alignment = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto gather = [&](Own array, Own summed) POWERNET_LAMBDA {
        const Value last = team.get(array, n), sum = count > 1 ? team.get(summed, n) + last : last;
        team.set(summed, n, sum);
        if (ends) team.set(array, n, Math::min(sum / Real(count), Rule::one()));
        return last;
      };
      gather(Own::share, Own::summed_share);
      const Value q =
          pilots_held ? team.get(Own::saved_pilot, n) : gather(Own::saved_pilot, Own::summed_pilot);
      const Value p = gather(Own::saved_data, Own::summed_data);
      if (!ends) return;
      // Does the drift inside this window go on from the last?
      const auto onward = [&](Value last, Own saved, Own trailing) POWERNET_LAMBDA {
        const Value mean = team.get(saved, n);
        return Rule::change(mean, last) * Rule::change(team.get(trailing, n), mean);
      };
      alignment =
          alignment + team.get(Own::share, n) * (onward(q, Own::saved_pilot, Own::trailing_pilot) +
                                                 onward(p, Own::saved_data, Own::trailing_data));
    });
    if (!ends) return;
    window_start_ = done;
    onward_windows_ = team.sum(alignment) > 0 ? onward_windows_ + 1 : 0;
    push_saved(team, Real(onward_windows_) / Real(onward_windows_ + 2));
  }

 private:
  static constexpr int first_window = 16;

  int window_start_ = first_window, onward_windows_ = 0;
};

}  // namespace powernet::detail
