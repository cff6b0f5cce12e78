// The scheduler. It is built without sanitizers and tells them what happens instead: switching
// fibers orders no memory, and only barriers and the ends of a launch do. So ThreadSanitizer sees
// the races that a GPU would have, between the threads of a block and between blocks.
#include <sys/mman.h>
#include <ucontext.h>

#include <cstdlib>
#include <memory>
#include <vector>

#include "device.hpp"

// Null unless the program is linked with that sanitizer.
extern "C" {
#define WEAK __attribute__((weak, visibility("default")))
WEAK void* __tsan_get_current_fiber();
WEAK void* __tsan_create_fiber(unsigned flags);
WEAK void __tsan_destroy_fiber(void* fiber);
WEAK void __tsan_switch_to_fiber(void* fiber, unsigned flags);
WEAK void __tsan_acquire(void* address);
WEAK void __tsan_release(void* address);
WEAK void __sanitizer_start_switch_fiber(void** fake_stack, const void* bottom, std::size_t size);
WEAK void __sanitizer_finish_switch_fiber(void* fake_stack, const void** bottom, std::size_t* size);
WEAK void __asan_unpoison_memory_region(const volatile void* address, std::size_t size);
}

dim3 blockIdx, blockDim, gridDim;

namespace emulator {
namespace {

constexpr unsigned warp_size = 32, tsan_no_sync = 1;
constexpr std::size_t stack_bytes = 128 << 10;

struct Meeting {
  unsigned expected = 0, arrived = 0, round = 0;
  // Two of each, since a fast thread can reach the next round before a slow one leaves this one.
  long order[2] = {};
  double values[2][warp_size] = {};
};

struct Fiber {
  ucontext_t context;
  void* tsan = nullptr;
  const void* stack = nullptr;
  std::size_t stack_size = 0;
  const Meeting* waits_at = nullptr;
  unsigned waits_in_round = 0, index = 0;
  bool done = false;
};

struct Block {
  Meeting everyone;
  std::vector<Meeting> warps, shuffles;
  std::vector<char> shared;
};

Fiber scheduler, *running = nullptr;
Block* block = nullptr;
const std::function<void()>* body = nullptr;
long launch_end;

void arrive(void* fake_stack) {
  if (!__sanitizer_finish_switch_fiber) return;
  const bool from_scheduler = running != &scheduler;
  __sanitizer_finish_switch_fiber(fake_stack, from_scheduler ? &scheduler.stack : nullptr,
                                  from_scheduler ? &scheduler.stack_size : nullptr);
}

void switch_to(Fiber& next) {
  Fiber& current = *running;
  running = &next;
  void* fake_stack = nullptr;
  if (__sanitizer_start_switch_fiber)
    __sanitizer_start_switch_fiber(current.done ? nullptr : &fake_stack, next.stack,
                                   next.stack_size);
  if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(next.tsan, tsan_no_sync);
  swapcontext(&current.context, &next.context);
  arrive(fake_stack);
}

void run_thread() {
  arrive(nullptr);
  (*body)();
  if (__tsan_release) __tsan_release(&launch_end);
  running->done = true;
  switch_to(scheduler);
}

void wait_for_all(Meeting& meeting) {
  running->waits_at = &meeting;
  running->waits_in_round = meeting.round;
  if (++meeting.arrived == meeting.expected) {
    meeting.arrived = 0;
    ++meeting.round;
  }
  switch_to(scheduler);
}

void prepare(Fiber& fiber, char* stack) {
  getcontext(&fiber.context);
  fiber.stack = fiber.context.uc_stack.ss_sp = stack;
  fiber.stack_size = fiber.context.uc_stack.ss_size = stack_bytes;
  makecontext(&fiber.context, run_thread, 0);
  if (__tsan_create_fiber) fiber.tsan = __tsan_create_fiber(0);
}

bool run_block() {
  const unsigned threads = blockDim.x;
  // Fresh pages, so that the sanitizers forget the last block's stacks.
  void* stacks = mmap(nullptr, threads * stack_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (stacks == MAP_FAILED) std::abort();
  std::vector<Fiber> fibers(threads);
  block->everyone.expected = threads;
  block->warps.resize((threads + warp_size - 1) / warp_size);
  for (Meeting& warp : block->warps) warp.expected = warp_size;  // a full mask needs every lane
  block->shuffles = block->warps;
  for (unsigned i = 0; i < threads; ++i) {
    fibers[i].index = i;
    prepare(fibers[i], static_cast<char*>(stacks) + i * stack_bytes);
  }

  unsigned left = threads;
  for (bool moved = true; moved;) {
    moved = false;
    for (Fiber& fiber : fibers) {
      if (fiber.done || (fiber.waits_at && fiber.waits_at->round == fiber.waits_in_round)) continue;
      switch_to(fiber);
      moved = true;
      left -= fiber.done;
    }
  }

  for (Fiber& fiber : fibers)
    if (__tsan_destroy_fiber) __tsan_destroy_fiber(fiber.tsan);
  if (__asan_unpoison_memory_region) __asan_unpoison_memory_region(stacks, threads * stack_bytes);
  munmap(stacks, threads * stack_bytes);
  return left == 0;
}

}  // namespace

dim3 thread() { return running->index; }

void barrier(bool whole_block) {
  Meeting& meeting = whole_block ? block->everyone : block->warps[running->index / warp_size];
  long* order = &meeting.order[meeting.round % 2];
  if (__tsan_release) __tsan_release(order);
  wait_for_all(meeting);
  if (__tsan_acquire) __tsan_acquire(order);
}

double shuffle(unsigned mask, double value, unsigned source_lane) {
  if (mask != 0xffffffff) std::abort();  // partial masks are not emulated
  Meeting& meeting = block->shuffles[running->index / warp_size];
  double* values = meeting.values[meeting.round % 2];
  values[running->index % warp_size] = value;
  wait_for_all(meeting);
  return values[source_lane % warp_size];
}

bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread_body) {
  body = &thread_body;
  running = &scheduler;
  if (__tsan_get_current_fiber) scheduler.tsan = __tsan_get_current_fiber();
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  std::vector<Block> blocks(gridDim.x);
  bool finished = true;
  for (unsigned index = 0; finished && index < gridDim.x; ++index) {
    blockIdx = index;
    block = &blocks[index];
    block->shared.assign(config.dynamicSmemBytes, char(0xff));  // NaN in both float types
    finished = run_block();
  }
  if (__tsan_acquire) __tsan_acquire(&launch_end);
  return finished;
}

}  // namespace emulator

double (*emulated_shared_memory())
    [] { return reinterpret_cast<double (*)[]>(emulator::block->shared.data()); }
