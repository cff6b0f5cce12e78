// Device memory, pools, pinned memory and copies. Kernels may also use any of the host's memory,
// which stands in for a host program's device arrays.
#include <map>

#include "state.hpp"

using namespace emulator;

namespace {

constexpr int host = -1;

struct Pool {
  std::size_t threshold = 0, cached = 0;
};

struct Allocation {
  std::vector<char> bytes;
  int device;  // or the host
  bool usable = false, of_a_graph = false;
  Pool* pool = nullptr;
};

std::map<const char*, Allocation> allocations;
std::map<cudaMemPool_t, Pool> pools;  // the default one is at null

Allocation* around(const void* pointer, std::size_t size = 1) {
  const char* begin = static_cast<const char*>(pointer);
  auto after = allocations.upper_bound(begin);
  if (after == allocations.begin()) return nullptr;
  --after;
  return begin + size <= after->first + after->second.bytes.size() ? &after->second : nullptr;
}

std::int64_t& count_of(int device) {
  return device == host ? controls.pinned_bytes : controls.used_bytes;
}

Allocation* allocate(void** block, std::size_t size, int device, Pool* pool = nullptr) {
  if (device != host && controls.used_bytes + std::int64_t(size) > controls.memory_bytes)
    return nullptr;
  if (pool && pool->cached >= size)
    pool->cached -= size;
  else
    ++controls.system_allocations;
  count_of(device) += std::int64_t(size);
  Allocation made{std::vector<char>(size, char(0xff)), device, !pool, false, pool};  // NaN
  *block = made.bytes.data();
  return &(allocations[made.bytes.data()] = std::move(made));
}

/// A block that queued work may still point to keeps its address, so that its use is noticed.
cudaError_t release(void* block, bool keeps_address) {
  Allocation& allocation = *around(block);
  if (!allocation.usable) return cudaErrorIllegalAddress;
  allocation.usable = false;
  if (allocation.of_a_graph) return cudaSuccess;
  count_of(allocation.device) -= std::int64_t(allocation.bytes.size());
  if (allocation.pool) allocation.pool->cached += allocation.bytes.size();
  if (!keeps_address) allocations.erase(static_cast<char*>(block));
  return cudaSuccess;
}

cudaError_t allocate_at_once(void** block, std::size_t size, int device) {
  if (const cudaError_t status = outside_capture()) return status;
  return unless(allocate(block, size, device), cudaErrorMemoryAllocation);
}

cudaError_t free_at_once(void* block) {
  return freeing_call([&] {
    if (!around(block)) return cudaErrorInvalidValue;
    const cudaError_t status = wait_for_device();
    return status ? status : release(block, false);
  });
}

}  // namespace

bool emulator::is_usable(const void* pointer, int device) {
  const Allocation* allocation = around(pointer);
  return !allocation || (allocation->usable && allocation->device == device);
}

void emulator::trim_pools() {
  for (auto& [handle, pool] : pools) pool.cached = std::min(pool.cached, pool.threshold);
}

void emulator::reset_memory() {
  allocations.clear();
  pools.clear();
}

cudaError_t cudaMalloc(void** block, std::size_t bytes) {
  return call([&] { return allocate_at_once(block, bytes, active_device()); });
}

cudaError_t cudaHostAlloc(void** block, std::size_t bytes, unsigned) {
  return call([&] { return active_device(), allocate_at_once(block, bytes, host); });
}

cudaError_t cudaFree(void* block) { return free_at_once(block); }
cudaError_t cudaFreeHost(void* block) { return free_at_once(block); }

cudaError_t cudaMallocAsync(void** block, std::size_t bytes, cudaStream_t stream) {
  pools[nullptr];
  return cudaMallocFromPoolAsync(block, bytes, nullptr, stream);
}

cudaError_t cudaMallocFromPoolAsync(void** block, std::size_t bytes, cudaMemPool_t pool,
                                    cudaStream_t stream) {
  return call([&] {
    if (active_device() != 0) return cudaErrorNotSupported;
    if (!pools.count(pool)) return cudaErrorInvalidValue;
    Allocation* made = allocate(block, bytes, 0, &pools[pool]);
    if (!made) return cudaErrorMemoryAllocation;
    made->of_a_graph = is_capturing(stream);
    return enqueue(stream, [=] { return made->usable = true, cudaSuccess; });
  });
}

cudaError_t cudaFreeAsync(void* block, cudaStream_t stream) {
  return freeing_call([&] {
    if (!around(block)) return cudaErrorInvalidValue;
    const bool small = around(block)->bytes.size() < 1 << 20;
    return enqueue(stream, [=] { return release(block, small); }, true);
  });
}

cudaError_t cudaMemPoolCreate(cudaMemPool_t* pool, const cudaMemPoolProps* properties) {
  return call([&] {
    if (properties->location.id != 0) return cudaErrorNotSupported;
    pools[*pool = new_handle<cudaMemPool_t>()];
    return outside_capture();
  });
}

cudaError_t cudaMemPoolSetAttribute(cudaMemPool_t pool, cudaMemPoolAttr, void* value) {
  return call([&] { pools.at(pool).threshold = *static_cast<std::uint64_t*>(value); });
}

cudaError_t cudaMemPoolDestroy(cudaMemPool_t pool) {
  return freeing_call([&] { return unless(pools.erase(pool)); });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&] {
    const bool download = kind == cudaMemcpyDeviceToHost;
    const void *on_device = download ? from : to, *on_host = download ? to : from;
    const int device = active_device();
    const Allocation *near = around(on_host), *far = around(on_device);
    if ((near && (near->device != host || !around(on_host, bytes))) ||
        (far && !around(on_device, bytes)))
      return cudaErrorInvalidValue;
    if (download) controls.downloaded_bytes += std::int64_t(bytes);
    controls.pageable_copies += !near;
    if (!near && is_capturing(stream)) return outside_capture();
    return enqueue(stream, [=, pinned = near != nullptr] {
      if (!is_usable(on_device, device) || (pinned && !around(on_host)))
        return cudaErrorIllegalAddress;
      return std::memcpy(to, from, bytes), cudaSuccess;
    });
  });
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream) {
  return call([&] {
    if (around(to) && !around(to, bytes)) return cudaErrorInvalidValue;
    return enqueue(stream, [=, device = active_device()] {
      if (!is_usable(to, device)) return cudaErrorIllegalAddress;
      return std::memset(to, value, bytes), cudaSuccess;
    });
  });
}
