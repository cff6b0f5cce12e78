// Choosing the task's method at run time.
#pragma once

#include "kernel/method/mm.hpp"
#include "kernel/method/wmmse.hpp"

namespace powernet::detail {

/// Whether an objective may push a step, undo it, and try other starts. Algorithm 1 must stay the
/// paper's, iterate for iterate.
template <class Real>
POWERNET_INLINE bool may_be_steered(const Task<Real>& task) {
  return task.settings.method == Method::mm;
}

template <class Team>
class Methods {
 public:
  template <class... Pace>
  POWERNET_INLINE explicit Methods(const Task<typename Team::Real>& task, const Pace&... pace)
      : chosen_(task.settings.method), mm_(pace...) {}

  /// Gives visit(method).
  template <class Visit>
  POWERNET_INLINE auto with(Visit visit) const {
    switch (chosen_) {
      case Method::mm:
        return visit(mm_);
      case Method::wmmse:
        return visit(Wmmse<Team>());
    }
    __builtin_unreachable();  // the host has refused any other
  }

 private:
  Method chosen_;
  Mm<Team> mm_;
};

}  // namespace powernet::detail
