// One call's use of a device: its memory and its streams, most of which later calls use again.
#pragma once

#include <deque>
#include <vector>

#include "devices.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

/// At most so many chunks are under way, each in a buffer of which at most so much is pinned.
constexpr int most_channels = 3;
constexpr std::size_t most_pinned_bytes = std::size_t{32} << 20;

/// A way to the device and back, by a buffer in host memory that outlives the copies.
class Channel {
 public:
  char* host() const { return pageable_.empty() ? pinned_ : const_cast<char*>(pageable_.data()); }
  cudaStream_t stream() const { return stream_; }

  /// The first bytes of the buffer, to the same offset from `device` on.
  void upload(char* device, std::size_t end);
  /// They are there after wait().
  void download(const char* device, std::size_t begin, std::size_t end);
  void wait();

 private:
  friend class Context;
  void destroy();

  cudaStream_t stream_ = nullptr, own_stream_ = nullptr;
  cudaEvent_t downloaded_ = nullptr;
  char* pinned_ = nullptr;
  std::size_t pinned_bytes_ = 0;
  std::vector<char> pageable_;  // for a network that is larger than the bound
  bool busy_ = false;
};

class Context {
 public:
  explicit Context(const Execution& execution);
  /// After a failure, cleans up as far as it can. The first error is the one reported.
  ~Context();

  const Limits& limits() const { return limits_; }

  /// Whether the caller's stream records its work in a graph, and does not run it.
  bool is_capturing() const;

  /// With a buffer of `bytes`, on the caller's stream. Host arrays without one get a stream each.
  Channel& open_channel(std::size_t bytes);

  /// Device memory for work on `stream`, until finish(). Null if there is no room.
  char* allocate(std::size_t bytes, cudaStream_t stream);

  /// Give the memory back, once the work that is queued is done. Does not wait if there are pools.
  void finish();

 private:
  struct Kept;
  struct Block {
    void* memory;
    cudaStream_t stream;
  };

  cudaMemPool_t pool();
  cudaError_t free_last();

  const Execution& execution_;
  Selection selection_;
  Kept& kept_;
  Limits limits_{};
  std::deque<Channel> channels_;
  std::vector<Block> blocks_;
};

}  // namespace powernet::detail
