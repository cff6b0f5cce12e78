// Spreading a batch over threads that live for one call, which keeps fork() safe.
#pragma once

#include "cpu/interrupt.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

struct Crew;

/// One thread's view of the shared work.
class Worker {
 public:
  Worker(Crew& crew, bool is_caller) : crew_(crew), is_caller_(is_caller) {}

  /// Take the next piece [begin, end). False when there is none, or the work was stopped.
  bool next(std::int64_t& begin, std::int64_t& end);

  /// Whether to give up. On the calling thread this also reports progress. It never throws.
  bool interrupted();

  /// The same, as a kernel asks it.
  Interrupt interrupt() {
    return {[](void* worker) { return static_cast<Worker*>(worker)->interrupted(); }, this};
  }

 private:
  Crew& crew_;
  bool is_caller_;
  std::int64_t in_hand_ = 0;
};

struct Split {
  std::int64_t items, piece, threads;
};

/// As many threads as pay for themselves. `item_nanoseconds` need only be a rough guess.
Split split_for(std::int64_t items, double item_nanoseconds, const Execution& execution);

/// Run `body` on each thread, the caller's included. The first exception stops them all and is
/// thrown again here.
void run_in_parallel(const Split& split, const Execution& execution,
                     const std::function<void(Worker&)>& body);

}  // namespace powernet::detail
