// The sum SE over the watts drawn. It is the sum SE's iteration, with power charged for at the
// ratio reached so far, as in Dinkelbach's method. sum_se.hpp describes the interface.
#pragma once

#include "common/move.hpp"
#include "objective/power_use.hpp"

namespace powernet::detail {

/// It serves the plain sum too, which then is compiled once for both.
template <class Setup>
struct PerWatt {
  using Team = typename Setup::Team;
  POWERNET_TYPES_OF(Team);

  static POWERNET_INLINE bool serves(const Task<Real>& task) {
    return is_on(task) || (task.settings.objective == Objective::sum && !task.has_targets);
  }

  static POWERNET_INLINE Scalar of_evaluated(const Setup& s, Scalar sum_se) {
    return is_on(s.task) ? sum_se / watts(s.task, power_sent_mw(s)) : sum_se;
  }

  static POWERNET_INLINE Scalar of_full_power(const Setup& s, Scalar sum_se) {
    if (!is_on(s.task)) return sum_se;
    return sum_se / watts(s.task, power_sent_mw(s, [&](Shared array, int n) POWERNET_LAMBDA {
                            return array == Shared::pilot && s.task.pilots_held
                                       ? s.team.get(array, n)
                                       : Rule::one();
                          }));
  }

  static POWERNET_INLINE void before_step(const Setup& s, Scalar value) {
    if (is_on(s.task)) charge_for_power(s.team, value / s.task.se_per_nat * s.task.watts_per_mw);
  }

 private:
  static POWERNET_INLINE bool is_on(const Task<Real>& task) {
    return task.settings.objective == Objective::energy_efficiency;
  }

  static POWERNET_INLINE Scalar watts(const Task<Real>& task, Scalar sent_mw) {
    return task.circuit_watts + sent_mw * task.watts_per_mw;
  }
};

}  // namespace powernet::detail
