// Times single solves through the C++ solver object, for test_slots.py.
#include <chrono>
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
