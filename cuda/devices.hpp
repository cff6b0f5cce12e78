// Finding a GPU and making it the calling thread's, and saying why that or anything else failed.
#pragma once

#include <cuda.h>
#include <cuda_runtime.h>

namespace powernet::detail {

/// Throw std::runtime_error, saying what was being done, unless `status` is success.
void check_cuda(cudaError_t status, const char* doing);

struct Limits {
  int major, minor;  // the compute capability
  int multiprocessors;
  int most_shared_bytes;  // of a block
  int double_slowdown;    // against float
  bool has_pools;
};

Limits read_limits(int device);

/// Runtime calls go to a device for as long as this lives. cudaSetDevice cannot be undone without
/// a context on the earlier device, which takes hundreds of MB, so this uses the driver's stack.
class Selection {
 public:
  /// `device` may be current_device.
  explicit Selection(int device);
  ~Selection();
  Selection(const Selection&) = delete;
  Selection& operator=(const Selection&) = delete;

  int device() const { return device_; }
  /// It changes when the host program resets the device.
  unsigned long long context_id() const;
  /// Let the context outlive this, as the runtime would.
  void keep_context() { retained_ = false; }

 private:
  int device_;
  CUdevice handle_ = 0;
  CUcontext context_ = nullptr;
  bool retained_ = true;
};

}  // namespace powernet::detail
