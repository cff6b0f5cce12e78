#include "context.hpp"

#include <map>
#include <mutex>
#include <utility>

#include "host/require.hpp"

namespace powernet::detail {

void Channel::upload(char* device, std::size_t end) {
  busy_ = true;
  check_cuda(cudaMemcpyAsync(device, host(), end, cudaMemcpyHostToDevice, stream_),
             "copying to the device");
}

void Channel::download(const char* device, std::size_t begin, std::size_t end) {
  const cudaMemcpyKind back = cudaMemcpyDeviceToHost;
  check_cuda(cudaMemcpyAsync(host() + begin, device + begin, end - begin, back, stream_),
             "copying the results");
  check_cuda(cudaEventRecord(downloaded_, stream_), "copying the results");
}

void Channel::wait() {
  check_cuda(cudaEventSynchronize(downloaded_), "running the solver");
  busy_ = false;
}

void Channel::destroy() {
  if (pinned_) static_cast<void>(cudaFreeHost(pinned_));
  if (downloaded_) static_cast<void>(cudaEventDestroy(downloaded_));
  if (own_stream_) static_cast<void>(cudaStreamDestroy(own_stream_));
}

/// What lasts from call to call. It is never freed, since CUDA may be gone first when a program
/// ends.
struct Context::Kept {
  static Kept& of(int device) {
    static std::mutex guard;
    static auto& all = *new std::map<int, Kept>;
    const std::lock_guard lock(guard);
    return all[device];
  }

  std::mutex mutex;
  bool known = false;
  unsigned long long context_id = 0;
  Limits limits{};
  cudaMemPool_t pool = nullptr;
  std::vector<Channel> channels;
};

Context::Context(const Execution& execution)
    : execution_(execution), selection_(execution.device), kept_(Kept::of(selection_.device())) {
  const unsigned long long id = selection_.context_id();
  const std::lock_guard lock(kept_.mutex);
  if (!kept_.known || kept_.context_id != id) {
    kept_.limits = read_limits(selection_.device());
    kept_.channels.clear();  // a reset has destroyed what they had
    kept_.channels.reserve(most_channels);
    kept_.pool = nullptr;
    kept_.context_id = id;
    kept_.known = true;
    selection_.keep_context();
  }
  limits_ = kept_.limits;
}

Context::~Context() {
  for (Channel& channel : channels_)
    if (channel.busy_) channel.busy_ = cudaStreamSynchronize(channel.stream_) != cudaSuccess;
  while (!blocks_.empty()) static_cast<void>(free_last());
  const std::lock_guard lock(kept_.mutex);
  // Last first, so that each has the same job in the next call, and a buffer of the same size.
  for (; !channels_.empty(); channels_.pop_back()) {
    Channel& channel = channels_.back();
    channel.pageable_ = std::vector<char>();
    if (channel.busy_ || kept_.channels.size() == most_channels)
      channel.destroy();
    else
      kept_.channels.push_back(channel);
  }
}

bool Context::is_capturing() const {
  cudaStreamCaptureStatus status = cudaStreamCaptureStatusNone;
  check_cuda(cudaStreamIsCapturing(static_cast<cudaStream_t>(execution_.stream), &status),
             "asking whether the stream is being captured");
  return status != cudaStreamCaptureStatusNone;
}

Channel& Context::open_channel(std::size_t bytes) {
  Channel& channel = channels_.emplace_back();
  {
    const std::lock_guard lock(kept_.mutex);
    if (!kept_.channels.empty()) {
      channel = kept_.channels.back();
      kept_.channels.pop_back();
    }
  }
  if (!channel.downloaded_)
    check_cuda(cudaEventCreateWithFlags(&channel.downloaded_, cudaEventDisableTiming),
               "making an event");
  const bool own = execution_.backend == Backend::cuda_from_host && !execution_.stream;
  if (own && !channel.own_stream_)
    check_cuda(cudaStreamCreateWithFlags(&channel.own_stream_, cudaStreamNonBlocking),
               "making a stream");
  channel.stream_ = own ? channel.own_stream_ : static_cast<cudaStream_t>(execution_.stream);

  if (bytes > most_pinned_bytes) {
    channel.pageable_.resize(bytes);
  } else if (bytes > channel.pinned_bytes_) {
    std::size_t rounded = 1 << 16;  // so that it grows seldom
    while (rounded < bytes) rounded *= 2;
    channel.pinned_bytes_ = 0;
    if (void* small = std::exchange(channel.pinned_, nullptr))
      check_cuda(cudaFreeHost(small), "freeing pinned host memory");
    void* memory = nullptr;
    check_cuda(cudaHostAlloc(&memory, rounded, cudaHostAllocDefault), "pinning host memory");
    channel.pinned_ = static_cast<char*>(memory);
    channel.pinned_bytes_ = rounded;
  }
  return channel;
}

/// The default pool gives its memory back at every wait, and is the host program's to change.
cudaMemPool_t Context::pool() {
  const std::lock_guard lock(kept_.mutex);
  if (kept_.pool) return kept_.pool;
  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = selection_.device();
  cudaMemPool_t made = nullptr;
  check_cuda(cudaMemPoolCreate(&made, &properties), "making a memory pool");
  std::uint64_t kept_bytes = 128 << 20;
  const cudaError_t status =
      cudaMemPoolSetAttribute(made, cudaMemPoolAttrReleaseThreshold, &kept_bytes);
  if (status != cudaSuccess) static_cast<void>(cudaMemPoolDestroy(made));
  check_cuda(status, "making a memory pool");
  return kept_.pool = made;
}

char* Context::allocate(std::size_t bytes, cudaStream_t stream) {
  const bool in_place = execution_.backend == Backend::cuda;
  if (in_place && execution_.allocate) return static_cast<char*>(execution_.allocate(bytes));
  const bool for_a_graph = in_place && is_capturing();  // which then owns the memory
  require(limits_.has_pools || !for_a_graph, "this GPU has no memory pools, so a solve of ",
          "networks this large can be captured only with Execution::allocate");
  blocks_.reserve(blocks_.size() + 1);
  void* memory = nullptr;
  const cudaError_t status = !limits_.has_pools ? cudaMalloc(&memory, bytes)
                             : for_a_graph
                                 ? cudaMallocAsync(&memory, bytes, stream)
                                 : cudaMallocFromPoolAsync(&memory, bytes, pool(), stream);
  if (status == cudaErrorMemoryAllocation) {
    static_cast<void>(cudaGetLastError());  // a host program that shares the runtime would find it
    return nullptr;
  }
  check_cuda(status, "allocating device memory");
  blocks_.push_back({memory, stream});
  return static_cast<char*>(memory);
}

cudaError_t Context::free_last() {
  const Block block = blocks_.back();
  blocks_.pop_back();
  return limits_.has_pools ? cudaFreeAsync(block.memory, block.stream) : cudaFree(block.memory);
}

void Context::finish() {
  while (!blocks_.empty()) check_cuda(free_last(), "freeing device memory");
}

}  // namespace powernet::detail
