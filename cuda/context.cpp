#include "context.hpp"

#include <algorithm>

#include "powernet/solve.hpp"
#include "require.hpp"

namespace powernet {
namespace detail {

void check_cuda(cudaError_t status, const char* doing) {
  if (status != cudaSuccess)
    throw std::runtime_error(joined("CUDA failed while ", doing, ": ", cudaGetErrorString(status)));
}

static int device_count() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver)
    throw std::runtime_error(
        joined("CUDA is not available: there is no NVIDIA driver, or it is "
               "too old for CUDA ",
               CUDART_VERSION / 1000));
  if (status == cudaErrorNoDevice || (status == cudaSuccess && count == 0))
    throw std::runtime_error(
        "CUDA is not available: the driver finds no GPU; check CUDA_VISIBLE_DEVICES");
  check_cuda(status, "looking for a GPU");
  return count;
}

Context::Context(int device, void* stream)
    : device_(device), stream_(static_cast<cudaStream_t>(stream)) {
  const int count = device_count();
  require(device >= 0 && device < count, "device cuda:", device, " does not exist; there are ",
          count, ", numbered from 0");
  // Pooled memory is ordered by the stream, where cudaFree would stall the whole device.
  pooled_ = attribute(cudaDevAttrMemoryPoolsSupported) != 0;
  check_cuda(cudaGetDevice(&earlier_device_), "reading the current device");
  check_cuda(cudaSetDevice(device), "selecting the device");
}

Context::~Context() {
  if (!blocks_.empty()) static_cast<void>(cudaStreamSynchronize(stream_));
  while (!blocks_.empty()) static_cast<void>(free_last());
  if (earlier_device_ != device_) static_cast<void>(cudaSetDevice(earlier_device_));
}

int Context::attribute(cudaDeviceAttr which) const {
  int value = 0;
  check_cuda(cudaDeviceGetAttribute(&value, which, device_), "reading the device's limits");
  return value;
}

std::size_t Context::budget_bytes() const {
  std::size_t free_bytes = 0, total_bytes = 0;
  check_cuda(cudaMemGetInfo(&free_bytes, &total_bytes), "reading the free memory");
  return std::min(free_bytes / 4, std::size_t{256} << 20);
}

void* Context::allocate_bytes(std::size_t bytes) {
  blocks_.reserve(blocks_.size() + 1);
  void* block = nullptr;
  check_cuda(pooled_ ? cudaMallocAsync(&block, bytes, stream_) : cudaMalloc(&block, bytes),
             "allocating device memory");
  blocks_.push_back(block);
  return block;
}

cudaError_t Context::free_last() {
  void* block = blocks_.back();
  blocks_.pop_back();
  return pooled_ ? cudaFreeAsync(block, stream_) : cudaFree(block);
}

void Context::finish() {
  while (!blocks_.empty()) check_cuda(free_last(), "freeing device memory");
  check_cuda(cudaStreamSynchronize(stream_), "running the solver");
  if (earlier_device_ != device_)
    check_cuda(cudaSetDevice(earlier_device_), "restoring the device");
  earlier_device_ = device_;
}

}  // namespace detail

std::vector<std::string> cuda_devices() {
  std::vector<std::string> names;
  for (int device = 0, count = detail::device_count(); device < count; ++device) {
    cudaDeviceProp properties;
    detail::check_cuda(cudaGetDeviceProperties(&properties, device), "reading the device's name");
    names.emplace_back(properties.name);
  }
  return names;
}

}  // namespace powernet
