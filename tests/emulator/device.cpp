// The runtime API: two devices, their memory, and the documented launch limits.
// Only device 0 has memory pools. One host thread at a time may use it.
#include "device.hpp"

#include <cstdlib>
#include <map>

namespace {

constexpr int devices = 2, most_block_threads = 1024, most_blocks = 0x7fffffff;
constexpr int default_shared_bytes = 48 << 10, most_shared_bytes = 64 << 10;

emulator::Controls controls;
std::map<const char*, std::size_t> allocations;
std::map<void (*)(), int> allowed_shared_bytes;

template <class Action>
cudaError_t call(Action action, cudaError_t refusal = cudaSuccess) {
  if (controls.calls_until_failure >= 0 && controls.calls_until_failure-- == 0)
    return cudaErrorUnknown;
  if (refusal == cudaSuccess) action();
  return refusal;
}

cudaError_t unless(bool fine, cudaError_t error = cudaErrorInvalidValue) {
  return fine ? cudaSuccess : error;
}

cudaError_t known(int device) {
  return unless(device >= 0 && device < devices, cudaErrorInvalidDevice);
}

bool on_device(const void* memory, std::size_t bytes) {
  const char* begin = static_cast<const char*>(memory);
  auto after = allocations.upper_bound(begin);
  if (after == allocations.begin()) return false;
  --after;
  return begin + bytes <= after->first + after->second;
}

}  // namespace

emulator::Controls* emulator_controls() { return &controls; }

const char* cudaGetErrorString(cudaError_t status) {
  return status == cudaErrorMemoryAllocation ? "out of memory" : "emulated error";
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&] { *count = devices; });
}

cudaError_t cudaGetDevice(int* device) {
  return call([&] { *device = int(controls.current_device); });
}

cudaError_t cudaSetDevice(int device) {
  return call([&] { controls.current_device = device; }, known(device));
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call([&] { std::strcpy(properties->name, "emulated GPU"); }, known(device));
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr which, int device) {
  const int values[] = {most_blocks, 1, most_shared_bytes, device == 0};
  return call([&] { *value = values[which]; }, known(device));
}

cudaError_t cudaMemGetInfo(std::size_t* free_bytes, std::size_t* total_bytes) {
  return call([&] {
    *total_bytes = std::size_t(controls.memory_bytes);
    *free_bytes = std::size_t(controls.memory_bytes - controls.used_bytes);
  });
}

cudaError_t cudaMalloc(void** block, std::size_t bytes) {
  const bool fits = controls.used_bytes + std::int64_t(bytes) <= controls.memory_bytes;
  return call(
      [&] {
        *block = std::memset(std::malloc(bytes), 0xff, bytes);  // NaN in both float types
        allocations[static_cast<char*>(*block)] = bytes;
        controls.used_bytes += std::int64_t(bytes);
      },
      unless(fits, cudaErrorMemoryAllocation));
}

cudaError_t cudaFree(void* block) {
  const auto found = allocations.find(static_cast<char*>(block));
  if (found == allocations.end()) return cudaErrorInvalidValue;
  controls.used_bytes -= std::int64_t(found->second);
  allocations.erase(found);
  std::free(block);
  return call([] {});
}

cudaError_t cudaMallocAsync(void** block, std::size_t bytes, cudaStream_t) {
  return controls.current_device == 0 ? cudaMalloc(block, bytes) : cudaErrorInvalidValue;
}

cudaError_t cudaFreeAsync(void* block, cudaStream_t) { return cudaFree(block); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t) {
  const bool download = kind == cudaMemcpyDeviceToHost;
  return call(
      [&] {
        std::memcpy(to, from, bytes);
        if (download) controls.downloaded_bytes += std::int64_t(bytes);
      },
      unless(on_device(download ? from : to, bytes) && !on_device(download ? to : from, 1)));
}

cudaError_t cudaStreamSynchronize(cudaStream_t) {
  return call([] {});
}

cudaError_t emulator::allow_shared_bytes(void (*kernel)(), int bytes) {
  return call([&] { allowed_shared_bytes[kernel] = bytes; }, unless(bytes <= most_shared_bytes));
}

cudaError_t emulator::launch(const cudaLaunchConfig_t& config, void (*kernel)(),
                             const std::function<void()>& thread_body) {
  const unsigned blocks = config.gridDim.x, threads = config.blockDim.x;
  if (blocks < 1 || blocks > most_blocks || threads < 1 || threads > most_block_threads)
    return cudaErrorInvalidConfiguration;
  const int allowed = allowed_shared_bytes.emplace(kernel, default_shared_bytes).first->second;
  bool finished = true;
  const cudaError_t status = call(
      [&] {
        ++controls.launches;
        controls.last_device = controls.current_device;
        controls.last_stream = reinterpret_cast<std::intptr_t>(config.stream);
        controls.last_blocks = blocks;
        controls.last_shared_bytes = std::int64_t(config.dynamicSmemBytes);
        finished = run_grid(config, thread_body);
      },
      unless(config.dynamicSmemBytes <= std::size_t(allowed)));
  return finished ? status : cudaErrorLaunchFailure;
}
