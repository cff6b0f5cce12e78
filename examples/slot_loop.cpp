// A simulator's loop: one network, whose gains drift and whose users come and go.
#include <cmath>
#include <cstdio>
#include <powernet/scenario.hpp>
#include <powernet/solver.hpp>
#include <random>

int main() {
  constexpr int cells = 9, users = 10, everyone = cells * users, slots = 1000;
  powernet::Scenario scenario;
  scenario.cells = cells;
  scenario.users = users;
  scenario.activity = {1.0};
  std::vector<float> paths(cells * everyone), gains(paths.size());  // [bs, cell, user]
  powernet::sample(scenario, 1, /*seed=*/0, /*start=*/0, paths.data());

  powernet::Settings settings;
  settings.init = powernet::Init::warm;
  powernet::Solver<float> solver(cells, users, powernet::System{}, settings);

  std::mt19937 random(0);
  std::normal_distribution<float> drift_db(0, 0.1f);
  std::bernoulli_distribution switches(0.05);
  std::vector<bool> active(everyone, true);
  double sum_se = 0, iterations = 0;
  for (int slot = 0; slot < slots; ++slot) {
    for (int user = 0; user < everyone; ++user) active[user] = active[user] != switches(random);
    for (std::size_t i = 0; i < gains.size(); ++i) {
      paths[i] *= std::pow(10.0f, drift_db(random) / 10);
      gains[i] = active[i % everyone] ? paths[i] : 0;
    }
    const powernet::Solution<float>& powers = solver.solve(gains.data());
    sum_se += powers.sum_se;  // powers.pilot_mw and powers.data_mw are [cell, user]
    iterations += powers.iterations;
  }
  std::printf("%.1f b/s/Hz and %.1f iterations a slot\n", sum_se / slots, iterations / slots);
}
