// What loading, checking and storing need of a CPU team, whose one member is a thread.
#pragma once

#include "kernel/common/task.hpp"

namespace powernet::detail {

template <class Real>
POWERNET_INLINE void prefetch_gains(const Problem<Real>& problem, std::int64_t begin,
                                    std::int64_t end) {
  const std::int64_t size = problem.cells * problem.cells * problem.users;
  for (std::int64_t i = begin * size; i < end * size; i += 64 / std::int64_t{sizeof(Real)})
    __builtin_prefetch(problem.gains + i, 0, 2);
}

struct CpuMember {
  template <class Visit>
  static POWERNET_INLINE void each_user(int cells, int users, Visit visit) {
    for (int cell = 0; cell < cells; ++cell)
      for (int user = 0; user < users; ++user) visit(cell, user);
  }

  static POWERNET_INLINE void sync() {}
  static POWERNET_INLINE bool any(bool mine) { return mine; }
  static POWERNET_INLINE bool is_leader() { return true; }

  static POWERNET_INLINE void add(unsigned& counter, unsigned amount) {
    __atomic_fetch_add(&counter, amount, __ATOMIC_RELAXED);
  }
  static POWERNET_INLINE void lower(unsigned long long& target, unsigned long long value) {
    unsigned long long seen = __atomic_load_n(&target, __ATOMIC_RELAXED);
    while (value < seen && !__atomic_compare_exchange_n(&target, &seen, value, true,
                                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
  }
};

}  // namespace powernet::detail
