// Times single solves from C++ and C, for test_slots.py.
#include <powernet/powernet.h>

#include <chrono>
#include <powernet/interference.hpp>
#include <powernet/solver.hpp>

extern "C" void time_slots(const float* gains, int slots, int cells, int users, double* each_us) {
  powernet::Solver<float> solver(cells, users);
  for (int slot = 0; slot < slots; ++slot, gains += cells * cells * users) {
    const auto began = std::chrono::steady_clock::now();
    solver.solve(gains);
    const auto taken = std::chrono::steady_clock::now() - began;
    each_us[slot] = std::chrono::duration<double, std::micro>(taken).count();
  }
}

/// Says whether every call gave a rate.
extern "C" int solve_four_pairs(int calls, int from_c) {
  const float signal[] = {9, 4, 7, 2}, ones[] = {1, 1, 1, 1};
  const float coupling[] = {0, 1, .2f, .3f, .5f, 0, .1f, 2, .4f, .1f, 0, .6f, 1, .3f, .2f, 0};
  float data_mw[4], se[4], sum_se = 0;
  powernet::Interference<float> terms{1, 4, 0, signal, coupling, ones, ones};
  powernet::Results<float> results;
  results.data_mw = data_mw, results.se = se, results.sum_se = &sum_se;
  powernet::Execution one_thread;
  one_thread.threads = 1;
  powernet_interference_f32 problem;
  powernet_slot_init(&problem);
  problem.users = 4, problem.signal = signal, problem.coupling = coupling;
  problem.noise = problem.max_power_mw = ones, problem.data_mw = data_mw, problem.se = se;
  for (; calls > 0; --calls) {
    if (!from_c)
      powernet::solve_interference(terms, {}, results, one_thread);
    else if (powernet_solve_interference_f32(nullptr, &problem) == POWERNET_OK)
      sum_se = problem.sum_se;
    if (!(sum_se > 0)) return false;
  }
  return true;
}
