// A simulator's loop: three sites of three sectors, with users who move, come and go. Each slot
// starts from the last one's powers, and the pilots are assigned afresh now and then.
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdio>
#include <powernet/solve.hpp>
#include <powernet/solver.hpp>
#include <random>

namespace {

constexpr int cells = 9, users = 10, everyone = cells * users, pilot_symbols = 12;
constexpr int slots = 1000, slots_a_renewal = 50;
constexpr double pi = 3.141592653589793, metres_a_slot = 0.01;
using Point = std::complex<double>;  // in metres

Point site_of(int cell) { return std::polar(500 / std::sqrt(3), 2 * pi / 3 * (cell / 3)); }
Point boresight_of(int cell) { return std::polar(1.0, 2 * pi / 3 * (cell % 3)); }

// Replace it by your simulator's channel model.
float gain_of(Point user, int cell) {
  const Point path = (user - site_of(cell)) / boresight_of(cell);
  const double loss_db = 148.1 + 37.6 * std::log10(std::max(std::abs(path), 35.0) / 1000);
  const double element_db = 8 - std::min(12 * std::pow(std::arg(path) * 180 / pi / 65, 2), 30.0);
  return float(std::pow(10, (element_db - loss_db) / 10));
}

}  // namespace

int main() {
  std::mt19937 random(0);
  std::uniform_real_distribution<double> uniform;
  struct User {
    Point position, step;
    bool active = true;
  };
  std::vector<User> all(everyone);  // [cell, user]
  for (int i = 0; i < everyone; ++i) {
    const Point offset = std::polar(50 + 200 * uniform(random), 2 * uniform(random) - 1);
    all[i].position = site_of(i / users) + boresight_of(i / users) * offset;
    all[i].step = std::polar(metres_a_slot, 2 * pi * uniform(random));
  }

  powernet::System system;
  system.antennas = 64, system.pilot_symbols = pilot_symbols;
  powernet::Settings settings;
  settings.init = powernet::Init::warm;
  powernet::Solver<float> solver(cells, users, system, settings);

  std::vector<float> gains(cells * everyone);  // [bs, cell, user]
  std::vector<std::int32_t> pilots(everyone);  // inactive users have one too, for when they come
  powernet::Problem<float> network;
  network.cells = cells, network.users = users, network.gains = gains.data();
  powernet::Slot<float> inputs;
  inputs.gains = gains.data(), inputs.pilots = pilots.data();

  double sum_se = 0, iterations = 0;
  for (int slot = 0; slot < slots; ++slot) {
    for (int i = 0; i < everyone; ++i) {
      all[i].position += all[i].step;
      all[i].active ^= uniform(random) < 0.01;
      for (int bs = 0; bs < cells; ++bs)
        gains[bs * everyone + i] = all[i].active ? gain_of(all[i].position, bs) : 0;
    }
    if (slot % slots_a_renewal == 0) powernet::assign_pilots(network, pilot_symbols, pilots.data());
    const powernet::Solution<float>& powers = solver.solve(inputs);
    sum_se += powers.sum_se;  // powers.pilot_mw and powers.data_mw are [cell, user]
    iterations += powers.iterations;
  }
  std::printf("%.1f b/s/Hz and %.1f iterations a slot\n", sum_se / slots, iterations / slots);
}
