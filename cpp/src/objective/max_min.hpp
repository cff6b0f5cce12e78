// The least ln SINR: lambda shifts toward the worst users. fairness.hpp describes the interface.
//
// Where interference dominates, lambda and the powers circle the optimum. So they restart from
// their means over a window, and momentum carries the powers from window to window.
#pragma once

#include "objective/fair_arrays.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

template <class Setup>
class MaxMin : public PlainFairness<typename Setup::Team> {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);
  // Over the window.
  static constexpr Own summed_pilot = objective_array<6>, summed_data = objective_array<7>,
                       summed_share = objective_array<8>;

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) {
    return task.settings.objective == Objective::max_min;
  }

  static POWERNET_INLINE Scalar value(Scalar /*mean*/, Scalar least) { return least; }

  static POWERNET_INLINE Value log_floor(const Setup& s, const Team& team, Scalar reached, int n) {
    return Math::splat(reached) - Math::log(s.link.most_sinr_per_power(team, n) + Rule::tiny);
  }

  POWERNET_INLINE void observe(Scalar) const {}

  /// Also updates lambda. This step's looks a little further the same way, which damps the
  /// circling.
  static POWERNET_INLINE Value share(const Team& team, Scalar mean, Scalar total, Count done,
                                     int n) {
    const Scalar rate = Real(0.25) / (Scalar(done) / 200 + 1) + Real(0.25);
    const Value old = team.get(Fair::share, n), lead = team.get(Fair::log_sinr, n) - mean;
    // A user who is ahead for free keeps a little, so that it can come back.
    const Value kept = Math::max(old * (1 / total) * factor(lead, rate), Math::splat(Real(1e-10)));
    const Value lambda = Math::where_positive(old, kept, Rule::zero());
    team.set(Fair::share, n, lambda);
    return lambda * factor(lead, Real(0.15));
  }

  /// Windows end at multiples of `period`.
  POWERNET_PHASE void after_step(const Setup& s, Count done, int period) {
    const Team team = s.team;
    const Count count = done - window_start_;
    const Mask early = done <= first_window;
    const Mask ends = done % period == 0 && count >= done / 32 + first_window;
    const bool held = s.task.pilots_held;
    const auto each_summed = [&](auto visit) POWERNET_LAMBDA {
      team.each_tile([&](int n) POWERNET_LAMBDA {
        visit(n, Fair::share, summed_share);
        visit(n, Own::saved_data, summed_data);
        if (!held) visit(n, Own::saved_pilot, summed_pilot);
      });
    };
    team.where(count == 1, [&]() POWERNET_LAMBDA {
      each_summed([&](int n, Own, Own summed)
                      POWERNET_LAMBDA { team.set(summed, n, Rule::zero()); });
    });
    team.where(!early, [&]() POWERNET_LAMBDA {
      each_summed([&](int n, Own array, Own summed) POWERNET_LAMBDA {
        team.set(summed, n, team.get(summed, n) + team.get(array, n));
      });
    });
    team.where(ends, [&]() POWERNET_LAMBDA {
      const Mask goes_on = save_means(team, Scalar(count), held) > Real(0);
      onward_windows_ =
          select(ends, select(goes_on, onward_windows_ + 1, Count(0)), onward_windows_);
      window_start_ = select(ends, done, window_start_);
    });
    team.where(early || ends, [&]() POWERNET_LAMBDA {
      push_saved(team, Scalar(onward_windows_) / Scalar(onward_windows_ + 2));
    });
  }

 private:
  static constexpr int first_window = 16;

  /// What lambda is multiplied by, for a user `lead` nats above the mean: near exp(-rate lead).
  static POWERNET_INLINE Value factor(Value lead, Scalar rate) {
    const Value half = Math::max(Math::min(lead, Math::splat(2)), Math::splat(-2)) * (rate / 2);
    return Math::divide(Rule::one() - half, Rule::one() + half);
  }

  /// Gives a positive number if the drift inside this window goes on from the last.
  static POWERNET_INLINE Scalar save_means(const Team& team, Scalar count, bool pilots_held) {
    const auto change = [](Value from, Value to) POWERNET_LAMBDA {  // near half that in log power
      return Math::divide(to - from, to + from + Rule::tiny);
    };
    Value alignment = Rule::zero();
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const auto mean_of = [&](Own summed) POWERNET_LAMBDA {
        return Math::min(team.get(summed, n) / count, Rule::one());
      };
      const auto onward = [&](Own saved, Value mean, Own trailing) POWERNET_LAMBDA {
        const Value last = team.get(saved, n);
        team.set(saved, n, mean);
        return change(mean, last) * change(team.get(trailing, n), mean);
      };
      Value drift = onward(Own::saved_data, mean_of(summed_data), Fair::trailing_data);
      if (!pilots_held)
        drift = onward(Own::saved_pilot, mean_of(summed_pilot), Fair::trailing_pilot) + drift;
      team.set(Fair::share, n, mean_of(summed_share));
      alignment = alignment + mean_of(summed_share) * drift;
    });
    return team.sum(alignment);
  }

  Count window_start_ = first_window, onward_windows_ = 0;
};

}  // namespace powernet::detail
