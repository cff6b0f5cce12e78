// Max-min where the disturbance is linear in one power a user: a damped Perron iteration. Once the
// tightest limit or budget is just met, the optimum lies between the least and the greatest SINR.
// common/move.hpp describes the interface, and `Kind` is as for Fairness. It has one network.
#pragma once

#include <cmath>

#include "common/move.hpp"
#include "objective/fair_arrays.hpp"

namespace powernet::detail {

template <class Setup, template <class> class KindOf>
class Perron {
  using Team = typename Setup::Team;
  using Kind = KindOf<Setup>;
  POWERNET_TYPES_OF(Team);

 public:
  static POWERNET_INLINE bool serves(const Task<Real>& task) {
    return task.model != Model::uplink && Kind::serves(task);
  }

  POWERNET_INLINE explicit Perron(const Setup& setup) : s_(setup) {}

  POWERNET_INLINE Move<Team> first(bool, int init, int spent = 0) {
    most_ = s_.task.settings.max_iter - spent;
    bound_ = begin_shares(s_, Kind{});
    return {true, false, init};
  }

  POWERNET_PHASE Move<Team> next() {
    const Team team = s_.team;
    Value lowest = Math::splat(-log_of_underflow), highest = Math::splat(log_of_underflow);
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value counts = team.get(Fair::share, n),
                  lead = Kind::lead(team, n, note_sinr(s_, team, n));
      team.set(Fair::log_sinr, n, lead);
      lowest = Math::min(lowest, Math::where_positive(counts, lead, lowest));
      highest = Math::max(highest, Math::where_positive(counts, lead, highest));
    });
    if (!searching_) return {};
    Scalar least = team.min(lowest), most = team.max(highest);
    const bool nobody = least > most;
    if (nobody) least = most = 0;
    if (done_ == 0 || least > best_) {
      best_ = least;
      copy_powers(team, Own::saved_pilot, Own::saved_data, Own::best_pilot, Own::best_data);
    }
    if ((done_ > 0 || nobody) && most > Real(least_exact_log) && most < bound_) bound_ = most;
    converged_ = is_exact() && Kind::stops(s_.task) &&
                 Kind::is_settled(s_.task, best_, bound_, is_late(done_, s_.task) ? 4 : 1);
    if (converged_ || done_ == most_) {
      searching_ = false;
      copy_powers(team, Own::best_pilot, Own::best_data, Own::saved_pilot, Own::saved_data);
    } else {
      ++done_;
      step(team, least, most);
    }
    return {false, true};
  }

  POWERNET_INLINE Outcome<Team> outcome() const {
    if (!is_exact()) return {-Real(INFINITY), Real(INFINITY), done_, converged_};
    const Scalar rounding = 6 * rounding_unit(s_.task) +
                            (Rule::size_of(best_) + Rule::size_of(bound_)) * (8 * Rule::epsilon);
    return {best_, (bound_ > best_ ? bound_ - best_ : 0) + rounding, done_, converged_};
  }

 private:
  POWERNET_INLINE bool is_exact() const { return best_ > Real(least_exact_log); }

  /// p times SINR^-0.8, since the exponent -1 may oscillate for ever.
  POWERNET_INLINE void step(const Team& team, Scalar least, Scalar most) const {
    const Scalar middle = least > most - 60 ? (least + most) / 2 : most - 30;
    team.each_tile([&](int n) POWERNET_LAMBDA {
      Value factor =
          growth<Math>(within<Math>(Math::splat(middle) - team.get(Fair::log_sinr, n), Real(20)) *
                       Real(0.8 / 16));
      for (int i = 0; i < 4; ++i) factor = factor * factor;
      const Value power =
          Math::max(team.get(Shared::data, n), Math::splat(Rule::tiny * 100)) * factor;
      team.set(Own::scratch, n,
               Math::where_positive(team.get(Fair::share, n), power, Rule::zero()));
    });
    team.each_tile([&](int n)
                       POWERNET_LAMBDA { team.set(Shared::data, n, team.get(Own::scratch, n)); });
    team.sync();
    s_.link.save_scaled_up(team, true);
    // A power that is too small for the float type in mW would be returned as zero.
    team.each_tile([&](int n) POWERNET_LAMBDA {
      const Value smallest = Math::divide(team.get(Fair::share, n) * Rule::tiny,
                                          team.get(Own::limit_mw, n) + Rule::tiny);
      team.set(Own::saved_data, n, Math::max(team.get(Own::saved_data, n), smallest));
    });
  }

  const Setup s_;
  int done_ = 0, most_ = 0;
  bool searching_ = true, converged_ = false;
  Scalar best_ = 0, bound_ = 0;
};

}  // namespace powernet::detail
