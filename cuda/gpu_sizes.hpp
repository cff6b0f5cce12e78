// The sizes that the GPU teams and their launcher must agree on.
#pragma once

#include <cstdint>

#include "kernel/common/arrays.hpp"
#include "kernel/common/cell_free_memory.hpp"

namespace powernet::detail {

constexpr int warp_threads = 32, most_warps = 8;
static_assert(warp_threads <= widest_strip && most_warps <= most_strips);

/// A GPU has no instruction to divide integers. This is exact up to a divisor of 2^10 and a
/// dividend of 2^21.
class Divisor {
 public:
  explicit Divisor(int divisor) : inverse_(((1u << 31) - 1) / unsigned(divisor) + 1) {}
  POWERNET_INLINE int into(int dividend) const {
    return int(std::uint64_t{unsigned(dividend)} * inverse_ >> 31);
  }

 private:
  unsigned inverse_;
};

POWERNET_ANYWHERE constexpr int in_whole_warps(int count) {
  return (count + warp_threads - 1) & -warp_threads;
}

/// Where a block keeps one network. Before its origin lie a partial sum for each warp, and a record
/// for each slot of the arrays that others read, so that one address serves them all. Then come:
///
/// - The other arrays and the users' own gains, by warp, array and lane. Their offsets are then
///   constants, and a warp's loads coalesce.
/// - The gains from other cells, in a row for each cell that sends, with zeros for its own BS.
/// - From the next whole warp on, the extra rows and the spare memory.
template <bool general>
struct BlockMemory {
  static constexpr int shared_arrays = int(general ? Shared::count : Shared::of_the_paper);
  static constexpr int record = (shared_arrays + int(Cell::count)) | 1;  // odd, for the banks
  static constexpr int own_arrays = int(general ? Own::count : Own::of_the_paper) + 1;

  // In elements.
  static int origin(int slots) { return in_whole_warps(most_warps + record * slots); }
  static int first_gain(int slots) { return own_arrays * in_whole_warps(slots); }
  /// With this length, a warp's loads down the rows use all banks too.
  static int row_length(int slots, int cell_stride) {
    return slots + ((cell_stride - slots) & (warp_threads - 1));
  }
};

/// The blocks of the general kernel take networks from a queue until they have done their part of
/// a launch. Work is counted in iterations.
struct Shift {
  static constexpr int of_loading = 4;  // and of storing
  int of_a_block, most_of_a_network;
};

/// What a team keeps of the layout. It is copied into every pass, so it must stay small.
struct TeamLayout {
  Divisor users, columns;
  // By user:
  int cell_threads_log2 = 0;  // how many threads share the sum over a cell
  int row_length = 0, first_gain = 0;

  POWERNET_ANYWHERE int first_extra(int cells) const {
    return in_whole_warps(first_gain + cells * row_length);
  }
};

/// What the host works out for a kernel.
struct GpuLayout : TeamLayout {
  Divisor cells;
  int networks_per_block = 1;
  int workspace_size = 0, origin = 0;  // of a block, in elements
  bool in_global_memory = false;
  Shift shift{};
};

/// The general kernel's global memory begins with the number of networks that have been taken.
constexpr int queue_bytes = 128;

}  // namespace powernet::detail
