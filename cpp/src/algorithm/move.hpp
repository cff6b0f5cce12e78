// What an objective asks for after each evaluation.
//
// Objectives are state machines, so that the solve calls each phase from one place and a GPU
// inlines it once. Each has `first()`, `next()`, `outcome()`, and `after_step()`, which says
// whether it has saved other powers to go on from.
#pragma once

#include "algorithm/portable.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

struct Move {
  enum Kind { start, restart, step, finish } kind;
  Init init = Init::automatic;  // of a start
  bool pushed = false;          // a step with the sweep's momentum
};

}  // namespace powernet::detail
