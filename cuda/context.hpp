// One call's use of a device: selecting it, its memory, and its stream.
#pragma once

#include <cuda_runtime.h>

#include <vector>

namespace powernet::detail {

/// Throw std::runtime_error, saying what was being done, unless `status` is success.
void check_cuda(cudaError_t status, const char* doing);

class Context {
 public:
  Context(int device, void* stream);
  /// After a failure, cleans up as far as it can. The first error is the one reported.
  ~Context();
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  cudaStream_t stream() const { return stream_; }
  int attribute(cudaDeviceAttr which) const;

  /// How much memory a chunk or a workspace may take.
  std::size_t budget_bytes() const;

  /// Device memory that lasts until finish().
  template <class T>
  T* allocate(std::size_t count) {
    return static_cast<T*>(allocate_bytes(count * sizeof(T)));
  }

  template <class T>
  T* upload(const T* host, std::size_t count) {
    T* copy = allocate<T>(count);
    // The runtime has read pageable memory by the time this returns.
    check_cuda(cudaMemcpyAsync(copy, host, count * sizeof(T), cudaMemcpyHostToDevice, stream_),
               "copying to the device");
    return copy;
  }

  /// `host` is ready after finish().
  template <class T>
  void download(T* host, const T* device, std::size_t count) {
    check_cuda(cudaMemcpyAsync(host, device, count * sizeof(T), cudaMemcpyDeviceToHost, stream_),
               "running the solver or copying its results");
  }

  /// Wait for the stream, free the memory, and give the thread its earlier device back.
  void finish();

 private:
  void* allocate_bytes(std::size_t bytes);
  cudaError_t free_last();

  const int device_;
  const cudaStream_t stream_;
  int earlier_device_ = 0;
  bool pooled_ = false;
  std::vector<void*> blocks_;
};

}  // namespace powernet::detail
