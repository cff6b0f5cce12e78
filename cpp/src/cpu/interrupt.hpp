// Giving up a solve on a CPU.
#pragma once

#include <cstdint>

namespace powernet::detail {

/// Lets a kernel ask, now and then, whether to give up.
struct Interrupt {
  bool (*poll)(void* context) = nullptr;
  void* context = nullptr;
};

/// Polls for an interrupt about once a million gains, however they are spread over networks.
struct Pacer {
  Interrupt interrupt;
  std::int64_t gains_since_poll;
  bool stopped;

  __attribute__((always_inline)) bool stopped_after(int gains) {
    gains_since_poll += gains + 256;  // a tiny network's iteration is not free
    if (gains_since_poll > (1 << 20) && interrupt.poll && !stopped) {
      gains_since_poll = 0;
      stopped = interrupt.poll(interrupt.context);
    }
    return stopped;
  }
};

}  // namespace powernet::detail
