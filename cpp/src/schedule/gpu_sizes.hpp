// The sizes that a GPU team and its launcher must agree on.
#pragma once

#include "common/arrays.hpp"

namespace powernet::detail {

constexpr int warp_threads = 32, most_warps = 8;

/// Elements for one network: a partial sum for each warp, then the arrays and the gains.
constexpr int gpu_workspace_size(int cells, int columns, int objective_arrays) {
  const int rows =
      int(Shared::count) + int(Cell::count) + cells + int(Own::of_the_objective) + objective_arrays;
  return most_warps + rows * cells * columns;
}

}  // namespace powernet::detail
