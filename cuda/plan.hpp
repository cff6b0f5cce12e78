// How a shape maps to threads and memory. The batch size plays no part, so it changes no result.
#pragma once

#include <algorithm>
#include <cstddef>

#include "schedule/gpu_sizes.hpp"

namespace powernet::detail {

enum class Path {
  warp,   // a warp a network, several to a block, in shared memory
  block,  // a block a network, in shared memory
  global  // a block a network, in global memory
};

struct Plan {
  Path path;
  int block_threads;
  int networks_per_block;
  int workspace_size;  // elements for one network
  std::size_t shared_bytes;
};

inline Plan plan_for(int cells, int columns, int objective_arrays, std::size_t real_bytes,
                     std::size_t most_shared_bytes) {
  const int slots = cells * columns, size = gpu_workspace_size(cells, columns, objective_arrays);
  const std::size_t bytes = std::size_t(size) * real_bytes;
  const int threads =
      std::min((slots + warp_threads - 1) / warp_threads, most_warps) * warp_threads;
  if (bytes > most_shared_bytes) return {Path::global, threads, 1, size, 0};
  if (slots > 2 * warp_threads) return {Path::block, threads, 1, size, bytes};
  const std::size_t together = std::min<std::size_t>(4, most_shared_bytes / bytes);
  return {Path::warp, int(together) * warp_threads, int(together), size, together * bytes};
}

}  // namespace powernet::detail
