// Devices, their contexts, and launches with the documented limits of compute capability 7.5.
#include <cuda.h>

#include <map>
#include <string>

#include "state.hpp"

using namespace emulator;

namespace {

constexpr unsigned most_block_threads = 1024, most_blocks = 0x7fffffff;
constexpr int default_shared_bytes = 48 << 10;

thread_local std::vector<int> pushed;
int retains[devices];
unsigned long long context_ids[devices] = {1, 2};
std::map<std::pair<int, const void*>, int> allowed_shared_bytes;

int current_device() {
  return pushed.empty() ? int(std::max<std::int64_t>(controls.selected_device, 0)) : pushed.back();
}

template <class Action>
cudaError_t call_about(int device, Action action) {
  return device >= 0 && device < devices ? call(action) : cudaErrorInvalidDevice;
}

void open_context(int device) { controls.devices_with_context |= 1 << device; }
int device_of(CUcontext context) { return int(reinterpret_cast<int*>(context) - retains); }

}  // namespace

int emulator::active_device() {
  open_context(current_device());
  return current_device();
}

Controls* emulator_controls() { return &controls; }

void emulator_reset() {
  reset_streams();
  reset_memory();
  for (auto& id : context_ids) id += devices;
  for (int& count : retains) count = 0;
  allowed_shared_bytes.clear();
  controls = {};
}

const char* cudaGetErrorString(cudaError_t status) {
  static thread_local std::string text;
  return (text = "emulated error " + std::to_string(status)).c_str();
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

cudaError_t cudaDriverGetVersion(int* version) {
  return call([&] { *version = int(controls.driver_version); });
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&] {
    *count = devices;
    return unless(controls.driver_version >= CUDART_VERSION, cudaErrorInsufficientDriver);
  });
}

cudaError_t cudaGetDevice(int* device) {
  return call([&] { *device = current_device(); });
}

cudaError_t cudaSetDevice(int device) {
  return call_about(device, [&] { open_context(int(controls.selected_device = device)); });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call_about(device,
                    [&] { *properties = {"emulated GPU", std::size_t(controls.memory_bytes)}; });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr which, int device) {
  const int capability = int(controls.compute_capability), slowdown = int(controls.double_slowdown);
  const int values[] = {capability / 10, capability % 10, 1, most_shared_bytes,
                        slowdown,        device == 0,     1};
  return call_about(device, [&] { *value = values[which]; });
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  return CUresult(call_about(ordinal, [&] { *device = ordinal; }));
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  return CUresult(call_about(device, [&] {
    open_context(device);
    *context = reinterpret_cast<CUcontext>(&++retains[device]);
  }));
}

CUresult cuDevicePrimaryCtxRelease_v2(CUdevice device) {
  const std::lock_guard lock(one_call_at_a_time);
  if (--retains[device] == 0) context_ids[device] += devices;
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent_v2(CUcontext context) {
  return CUresult(call([&] {
    pushed.push_back(device_of(context));
    ++controls.pushed_contexts;
  }));
}

CUresult cuCtxPopCurrent_v2(CUcontext*) {
  const std::lock_guard lock(one_call_at_a_time);
  pushed.pop_back();
  --controls.pushed_contexts;
  return CUDA_SUCCESS;
}

CUresult cuCtxGetId(CUcontext context, unsigned long long* id) {
  return CUresult(call([&] { *id = context_ids[device_of(context)]; }));
}

void* emulator::driver_function(const char* name) {
#define OFFER(function) \
  if (!std::strcmp(name, #function)) return reinterpret_cast<void*>(function)
  OFFER(cuDeviceGet);
  OFFER(cuDevicePrimaryCtxRetain);
  OFFER(cuDevicePrimaryCtxRelease_v2);
  OFFER(cuCtxPushCurrent_v2);
  OFFER(cuCtxPopCurrent_v2);
  OFFER(cuCtxGetId);
  return nullptr;
}

cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute, int bytes) {
  return call([&] {
    if (controls.compute_capability < 75) return cudaErrorNoKernelImageForDevice;
    if (bytes > most_shared_bytes) return cudaErrorInvalidValue;
    allowed_shared_bytes[{active_device(), kernel}] = bytes;
    return cudaSuccess;
  });
}

cudaError_t emulator::queue(Launch launch) {
  return call([&] {
    const cudaLaunchConfig_t& config = launch.config;
    const unsigned blocks = config.gridDim.x, threads = config.blockDim.x;
    const int device = active_device();
    if (controls.compute_capability < 75) return cudaErrorNoKernelImageForDevice;
    if (blocks < 1 || blocks > most_blocks || threads < 1 || threads > most_block_threads)
      return cudaErrorInvalidConfiguration;
    const int allowed =
        allowed_shared_bytes.insert({{device, launch.kernel}, default_shared_bytes}).first->second;
    if (config.dynamicSmemBytes > std::size_t(allowed)) return cudaErrorInvalidValue;
    ++controls.launches;
    controls.last_device = device;
    controls.last_stream = reinterpret_cast<std::intptr_t>(config.stream);
    controls.last_blocks = blocks;
    controls.last_shared_bytes = std::int64_t(config.dynamicSmemBytes);
    return enqueue(config.stream, [=] {
      for (const void* pointer : launch.pointers)
        if (!is_usable(pointer, device)) return cudaErrorIllegalAddress;
      const std::int64_t barriers_before = controls.barriers;
      const bool finished =
          controls.run_instead
              ? controls.run_instead(launch.kernel, blocks, threads, launch.config.dynamicSmemBytes,
                                     launch.parameters.data(), launch.parameters.size())
              : run_grid(launch.config, launch.thread_body);
      controls.most_barriers_a_launch =
          std::max(controls.most_barriers_a_launch, controls.barriers - barriers_before);
      return unless(finished, cudaErrorLaunchFailure);
    });
  });
}
