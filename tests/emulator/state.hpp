// What the emulator's files share.
#pragma once

#include <mutex>

#include "device.hpp"

namespace emulator {

constexpr int devices = 2;  // only device 0 has memory pools
constexpr int most_shared_bytes = 64 << 10;

inline Controls controls;
inline std::recursive_mutex one_call_at_a_time;

/// A call of the API. `action` gives its status.
template <class Action>
cudaError_t call(Action action) {
  const std::lock_guard lock(one_call_at_a_time);
  ++controls.calls;
  if (controls.calls_until_failure >= 0 && controls.calls_until_failure-- == 0)
    return cudaErrorUnknown;
  if constexpr (std::is_void_v<decltype(action())>)
    return action(), cudaSuccess;
  else
    return action();
}

/// A call that frees something. It does so even if it is the one that reports a failure.
template <class Action>
cudaError_t freeing_call(Action action) {
  const std::lock_guard lock(one_call_at_a_time);
  const cudaError_t status = action();
  return call([&] { return status; });
}

inline cudaError_t unless(bool fine, cudaError_t error = cudaErrorInvalidValue) {
  return fine ? cudaSuccess : error;
}

/// Handles are numbers that are never used again, so that a stale one is noticed.
template <class Handle>
Handle new_handle() {
  static std::uintptr_t last = 100;
  return reinterpret_cast<Handle>(++last);
}

// device.cpp

/// The thread's device, which gets a context if it has none.
int active_device();

// streams.cpp

/// Work runs as late as it may, which is when something waits. Eager work runs as early as it may.
cudaError_t enqueue(cudaStream_t stream, std::function<cudaError_t()> work, bool eager = false);
bool is_capturing(cudaStream_t stream);
/// For a call that no capture allows. It ruins any that is under way.
cudaError_t outside_capture();
cudaError_t wait_for_device();
void reset_streams();

// memory.cpp

/// False for device memory that is not yet or no longer there, or that is another device's.
bool is_usable(const void* pointer, int device);
/// At a wait, pools give back what passes their threshold.
void trim_pools();
void reset_memory();

// fibers.cpp

/// Run every block. False if threads did not meet as they must.
bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread_body);

}  // namespace emulator
