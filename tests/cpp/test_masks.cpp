// Networks that share a team stop, undo and start over each by itself.
#include <algorithm>
#include <set>

#include "host/tasks.hpp"
#include "kernel/common/random.hpp"
#include "kernel/iterate/paper_parts.hpp"
#include "lanes.hpp"
#include "powernet/solve.hpp"
#include "support.hpp"

using namespace powernet;
using namespace powernet::detail;
using Alone = PlainTeam<double, int, bool>;
using Together = PlainTeam<Lanes<double>, Lanes<int>, Lanes<bool>>;
constexpr int cells = 3, users = 2, slots = cells * users, lanes = Lanes<double>::count;

/// From 10^low to 10^high, the same for a network whichever team has it.
double drawn(int network, int what, double low, double high) {
  return std::pow(10, low + (high - low) * Random(1, unsigned(network), unsigned(what)).uniform());
}
double snr_of(int network, int i) { return drawn(network, i, -3, 4); }
double weight_of(int network, int n) { return n == 0 ? 1 : drawn(network, 100 + n, -1, 0); }
double start_of(int network, int n) { return drawn(network, 200 + n, -4, 0); }

/// `value(f)` gives f(network) for the team's networks. Returns the outcome and the data powers.
template <class Team, class Make>
auto run(const Task<double>& task, Make value) {
  typename Team::Memory memory;
  const Team team{cells, users, &memory};
  memory.arrays.assign((int(Own::count) + int(Shared::count) + int(Cell::count)) * slots, NAN);
  Loaded<Team> loaded{1, 0, slots, 0};
  for (int i = 0; i < cells * slots; ++i) {
    memory.snr.push_back(value([&](int network) { return snr_of(network, i); }));
    loaded.largest_snr = Team::Math::max(loaded.largest_snr, memory.snr.back());
  }
  team.each_tile([&](int n) {
    const bool given = task.problem.weights.data;
    team.set(Own::limit_mw, n, 1);
    team.set(Own::weight, n, value([&](int network) { return given ? weight_of(network, n) : 1; }));
    loaded.total_weight = loaded.total_weight + team.get(Own::weight, n);
  });
  const auto fetch = [&](Init) {
    team.each_tile([&](int n) {
      for (Own array : {Own::scratch, Own::more_scratch})
        team.set(array, n, value([&](int network) { return start_of(network, n); }));
    });
  };
  using Paper = typename PaperParts<Team>::Setup;
  const typename Paper::Link link(task);
  const Outcome<Team> outcome = iterate(Paper{team, task, loaded, link}, true,
                                        int(task.settings.init), fetch, false, [](auto) {});
  return std::pair{outcome,
                   std::vector(&team.at(Shared::data, 0), &team.at(Shared::data, 0) + slots)};
}

void lanes_repeat_single_networks(Method method, Init init) {
  constexpr int networks = 8 * lanes;
  std::vector<double> gains, weights, start_mw, reached(networks);
  for (int network = 0; network < networks; ++network) {
    for (int i = 0; i < cells * slots; ++i) gains.push_back(snr_of(network, i));
    for (int n = 0; n < slots; ++n) weights.push_back(weight_of(network, n));
    for (int n = 0; n < slots; ++n) start_mw.push_back(start_of(network, n));
  }
  Problem<double> problem;
  problem.networks = networks, problem.cells = cells, problem.users = users,
  problem.gains = gains.data();
  problem.start_pilot_mw = problem.start_data_mw = {start_mw.data(), slots, users};
  problem.weights = {weights.data(), slots, users};
  const System system{200, 200, 0, 1};
  const Settings settings{method, Objective::sum, init};
  Results<double> results;
  results.objective = reached.data();
  solve(problem, system, settings, results);
  const Task<double> task = make_task(problem, system, settings, results);

  std::set<int> lengths;
  for (int first = 0; first < networks; first += lanes) {
    const auto [together, powers] = run<Together>(task, [&](auto of) {
      Lanes<double> values;
      for (int i = 0; i < lanes; ++i) values.lane[i] = of(first + i);
      return values;
    });
    for (int i = 0; i < lanes; ++i) {
      const auto [alone, own_powers] = run<Alone>(task, [&](auto of) { return of(first + i); });
      EXPECT(alone.converged && together.converged.lane[i]);
      EXPECT(together.objective.lane[i] == alone.objective);
      EXPECT(together.iterations.lane[i] == alone.iterations);
      for (int n = 0; n < slots; ++n) EXPECT(powers[n].lane[i] == own_powers[n]);
      EXPECT(std::abs(alone.objective - reached[first + i]) < 0.005);
      lengths.insert(alone.iterations);
    }
  }
  EXPECT(lengths.size() > 4);
}

int main() {
  for (Init init : {Init::automatic, Init::warm}) lanes_repeat_single_networks(Method::mm, init);
  lanes_repeat_single_networks(Method::wmmse, Init::full);
}
