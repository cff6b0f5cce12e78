// The sum SE over the watts drawn. It is the sum's iteration, with power charged for at the ratio
// reached so far, as in Dinkelbach's method.
#pragma once

#include "kernel/objective/sum.hpp"

namespace powernet::detail {

/// A measure for Sum.
struct PerWatt {
  template <class Team, class Real>
  static POWERNET_INLINE Real value(const Run<Team>& run, Real sum_se) {
    return sum_se / (run.task().circuit_watts + run.link.sent_mw() * run.task().watts_per_mw);
  }

  template <class Real>
  static POWERNET_INLINE Real price_per_mw(const Task<Real>& task, Real value) {
    return value / task.se_per_nat * task.watts_per_mw;
  }
};

}  // namespace powernet::detail
