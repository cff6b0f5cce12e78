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

/// What the host works out for a kernel.
struct GpuLayout {
  Divisor users, columns;
  int networks_per_block;
  int workspace_size;     // of a block, in elements
  int cell_threads_log2;  // by user: how many threads share the sum over a cell
};

/// For one network: a partial sum for each warp, then the arrays and the gains.
constexpr int workspace_by_user(int cells, int columns, bool general) {
  const int own_arrays = int(general ? Own::count : Own::of_the_paper);
  const int shared_arrays = int(general ? Shared::count : Shared::of_the_paper);
  return most_warps + (shared_arrays + int(Cell::count) + own_arrays + cells) * cells * columns;
}

}  // namespace powernet::detail
