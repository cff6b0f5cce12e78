// A choice among parts at run time, so that what surrounds them is compiled once.
#pragma once

#include "common/portable.hpp"

namespace powernet::detail {

/// Each part has a static `serves(task)`. The last serves whatever the others do not.
template <class First, class... Others>
class OneOf {
 public:
  template <class Task, class... Arguments>
  POWERNET_INLINE explicit OneOf(const Task& task, const Arguments&... arguments)
      : chosen_(First::serves(task)), first_(arguments...), others_(task, arguments...) {}

  template <class Visit>
  POWERNET_INLINE auto with(Visit visit) {
    return chosen_ ? visit(first_) : others_.with(visit);
  }

 private:
  bool chosen_;
  First first_;
  OneOf<Others...> others_;
};

template <class Only>
class OneOf<Only> {
 public:
  template <class Task, class... Arguments>
  POWERNET_INLINE explicit OneOf(const Task&, const Arguments&... arguments)
      : only_(arguments...) {}

  template <class Visit>
  POWERNET_INLINE auto with(Visit visit) {
    return visit(only_);
  }

 private:
  Only only_;
};

}  // namespace powernet::detail
