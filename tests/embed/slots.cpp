// Does what slots.c does, through the C++ interface.
#include <cstdio>
#include <powernet/solver.hpp>

int main() try {
  powernet::System system;
  system.antennas = 100;
  powernet::Settings settings;
  settings.init = powernet::Init::warm;
  powernet::Solver<float> solver(4, 5, system, settings);
  for (float gains[80]; std::fread(gains, sizeof gains, 1, stdin) == 1;) {
    const auto& solution = solver.solve(gains);
    for (const auto* powers_mw : {&solution.pilot_mw, &solution.data_mw})
      std::fwrite(powers_mw->data(), sizeof(float), 20, stdout);
  }
} catch (const powernet::InputError& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
