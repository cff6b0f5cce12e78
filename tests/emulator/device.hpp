// What tests may set on the emulated devices, read back, and do as a host program would.
#pragma once

#include <cuda_runtime.h>

namespace emulator {

/// tests/emulated.py mirrors these fields.
struct Controls {
  std::int64_t memory_bytes = 1 << 30;
  std::int64_t calls_until_failure = -1;  // the call that finds zero here fails
  std::int64_t selected_device = -1;      // by the host program. Negative: it never chose one
  std::int64_t driver_version = CUDART_VERSION, compute_capability = 75;
  std::int64_t double_slowdown = 2;
  /// For the sum SE. Negative: by user alone. Positive: by pilot for more shapes than are shipped.
  std::int64_t prefers_pilots = 0;
  /// If set, it runs each launch in place of the fibers, and says whether that went well.
  bool (*run_instead)(const void* kernel, unsigned blocks, unsigned threads,
                      std::size_t shared_bytes, const char* parameters, std::size_t size) = nullptr;

  // Now.
  std::int64_t used_bytes = 0, pinned_bytes = 0, pushed_contexts = 0;
  // So far.
  std::int64_t devices_with_context = 0;  // a bit for each
  std::int64_t calls = 0, launches = 0, waits = 0, downloaded_bytes = 0, pageable_copies = 0;
  std::int64_t system_allocations = 0;  // those that no pool could serve
  std::int64_t blocking_work = 0;       // on the legacy stream, or on one that waits for it
  std::int64_t most_busy_streams = 0;
  std::int64_t barriers = 0, most_barriers_a_launch = 0;  // of whole blocks: a measure of work
  std::int64_t last_device = 0, last_stream = 0, last_blocks = 0, last_shared_bytes = 0;
};

}  // namespace emulator

#pragma GCC visibility push(default)
extern "C" {
emulator::Controls* emulator_controls();
/// As cudaDeviceReset on all devices, and with the controls at their defaults.
void emulator_reset();
/// One that does not wait for the legacy stream.
cudaStream_t emulator_new_stream(int device);
cudaError_t emulator_wait(cudaStream_t stream);
void emulator_begin_capture(cudaStream_t stream);
/// Fails if a call has ruined the capture.
cudaError_t emulator_end_capture(cudaStream_t stream);
/// Queue the stream's last capture.
void emulator_replay(cudaStream_t stream);
}
#pragma GCC visibility pop
