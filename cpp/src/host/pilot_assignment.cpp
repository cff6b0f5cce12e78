#include "host/pilot_assignment.hpp"

#include <bitset>
#include <limits>

#include "cpu/cpu_member.hpp"
#include "cpu/float_mode.hpp"
#include "host/checks.hpp"
#include "host/findings.hpp"
#include "host/parallel.hpp"
#include "host/pilot_chooser.hpp"
#include "host/require.hpp"
#include "powernet/solve.hpp"

namespace powernet {
namespace detail {
namespace {

/// Where a network's gains lie: that of a user to a BS is at user * of_user + bs * of_bs.
struct Strides {
  std::ptrdiff_t of_user, of_bs;
};

/// Call visit(network, choose) on threads. `choose(gains, cell, pilots)` assigns one network's.
template <class Visit>
void each_network(std::int64_t networks, int users, int cells, int pilot_length, Strides strides,
                  const Execution& execution, Visit visit) {
  const double nanoseconds = 1.0 * users * pilot_length * (cells + 10);
  run_in_parallel(split_for(networks, nanoseconds, execution), execution, [&](Worker& worker) {
    const FloatMode mode(FloatMode::for_kernels);
    PilotChooser chooser(users, cells, pilot_length);
    Pacer pacer{worker.interrupt(), 0, false};
    const auto choose = [&](const auto* gains, const std::int32_t* cell, std::int32_t* pilots) {
      const auto gain = [&](int user, int bs) {
        return gains[user * strides.of_user + bs * strides.of_bs];
      };
      chooser.choose(gain, cell, pilots, pacer);
    };
    for (std::int64_t begin, end; worker.next(begin, end);)
      for (std::int64_t network = begin; network < end; ++network) visit(network, choose);
  });
}

/// The users of one cell who are at -1 get the lowest pilots that are left.
void seat_inactive_users(std::int32_t* pilots, int users) {
  std::bitset<max_users> taken;
  for (int user = 0; user < users; ++user)
    if (pilots[user] >= 0) taken[pilots[user]] = true;
  for (int user = 0, lowest = 0; user < users; ++user) {
    if (pilots[user] >= 0) continue;
    while (taken[lowest]) ++lowest;
    pilots[user] = lowest++;
  }
}

}  // namespace

template <class Real>
void assign_flat_pilots(const FlatAssignment<Real>& batch, const Execution& execution) {
  each_network(batch.networks, batch.users, batch.cells, batch.pilot_length, {batch.cells, 1},
               execution, [&](std::int64_t network, auto choose) {
                 const std::int64_t first = network * batch.users;
                 choose(batch.gains + first * batch.cells, batch.cell + first,
                        batch.pilots + first);
               });
}

template <class Real>
void seat_flat_gains(const FlatAssignment<Real>& batch, Real* seated) {
  const std::ptrdiff_t cells = batch.cells, seats = cells * batch.pilot_length;
  std::vector<std::pair<int, const Real*>> taken;  // each seat, and its user's gains
  taken.reserve(std::size_t(batch.users));
  for (std::int64_t network = 0, user = 0; network < batch.networks; ++network, taken.clear()) {
    for (; user < (network + 1) * batch.users; ++user) {
      const int cell = batch.cell[user], pilot = batch.pilots[user];
      if (cell < 0) continue;
      require(cell < cells && pilot >= 0 && pilot < batch.pilot_length, "a user has no seat");
      taken.emplace_back(cell * batch.pilot_length + pilot, batch.gains + user * cells);
    }
    for (int bs = 0; bs < cells; ++bs, seated += seats) {
      std::fill_n(seated, seats, Real(0));
      for (const auto& [seat, gains] : taken) seated[seat] = gains[bs];
    }
  }
}

template void seat_flat_gains(const FlatAssignment<float>&, float*);
template void seat_flat_gains(const FlatAssignment<double>&, double*);
template void assign_flat_pilots(const FlatAssignment<float>&, const Execution&);
template void assign_flat_pilots(const FlatAssignment<double>&, const Execution&);

}  // namespace detail

template <class Real>
void assign_pilots(const Problem<Real>& problem, int pilot_symbols, std::int32_t* pilots,
                   const Execution& execution) {
  using namespace detail;
  const int cells = problem.cells, users = problem.users;
  require(execution.backend != Backend::cuda,
          "pilots are assigned on the host, so copy the gains there");
  require(problem.networks >= 0, "networks must not be negative, got ", problem.networks);
  require(problem.networks == 0 || (problem.gains && pilots), "gains or pilots is null");
  check_size(cells, users);
  check_enough_pilots(pilot_symbols, users);
  check_size(cells, pilot_symbols);

  const int everyone = cells * users, size = cells * everyone;
  Findings findings;
  each_network(problem.networks, everyone, cells, pilot_symbols, {1, everyone}, execution,
               [&](std::int64_t network, auto choose) {
                 const Real* gains = problem.gains + network * size;
                 const Real* bad = std::find_if_not(gains, gains + size, [](Real gain) {
                   return gain >= 0 && gain <= std::numeric_limits<Real>::max();
                 });
                 if (bad != gains + size)
                   return CpuMember::lower(findings.first_fault,
                                           fault_key(network, Fault::gain, int(bad - gains)));
                 std::vector<std::int32_t> cell_of(everyone);
                 for (int cell = 0, user = 0; cell < cells; ++cell)
                   for (; user < (cell + 1) * users; ++user)
                     cell_of[user] = gains[cell * everyone + user] > 0 ? cell : -1;
                 std::int32_t* out = pilots + network * everyone;
                 std::fill_n(out, everyone, -1);
                 choose(gains, cell_of.data(), out);
                 for (int cell = 0; cell < cells; ++cell)
                   seat_inactive_users(out + cell * users, users);
               });
  conclude(findings, Model::uplink_mr, cells, users);
}

template void assign_pilots(const Problem<float>&, int, std::int32_t*, const Execution&);
template void assign_pilots(const Problem<double>&, int, std::int32_t*, const Execution&);

}  // namespace powernet
