// What tests may set on the emulated devices, and read back.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

namespace emulator {

/// tests/emulated.py mirrors these fields.
struct Controls {
  std::int64_t memory_bytes = 1 << 30;
  std::int64_t calls_until_failure = -1;  // the call that finds zero here fails
  std::int64_t used_bytes = 0, downloaded_bytes = 0, launches = 0, current_device = 0;
  std::int64_t last_device = 0, last_stream = 0, last_blocks = 0, last_shared_bytes = 0;
};

/// Run every block. False if some thread never reached a barrier that others wait at.
bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread_body);

}  // namespace emulator

extern "C" __attribute__((visibility("default"))) emulator::Controls* emulator_controls();
