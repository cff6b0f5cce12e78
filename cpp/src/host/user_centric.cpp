// Pilots and clusters as in Demir, Bjornson and Sanguinetti, Foundations of User-Centric Cell-Free
// Massive MIMO.
#include <algorithm>
#include <limits>
#include <vector>

#include "cpu/cpu_member.hpp"
#include "host/checks.hpp"
#include "host/findings.hpp"
#include "host/parallel.hpp"
#include "host/require.hpp"
#include "powernet/cell_free.hpp"

namespace powernet {
namespace {

/// One network's gains, [user, ap].
template <class Real>
struct Gains {
  const Real* of(int user) const { return values + user * aps; }
  int strongest_ap(int user) const {
    return int(std::max_element(of(user), of(user + 1)) - of(user));
  }

  const Real* values;
  int users, aps;
};

/// The first active users take a pilot each. Each later one takes the pilot on which its strongest
/// AP hears the least. An inactive user gets pilot 0.
template <class Real>
void choose_pilots(const Gains<Real>& gains, int pilot_symbols, std::int32_t* pilots) {
  std::vector<double> heard(pilot_symbols);
  for (int user = 0, active = 0; user < gains.users; ++user) {
    const int ap = gains.strongest_ap(user);
    pilots[user] = 0;
    if (!(gains.of(user)[ap] > 0)) continue;
    if ((pilots[user] = active++) < pilot_symbols) continue;
    std::fill(heard.begin(), heard.end(), 0);
    for (int earlier = 0; earlier < user; ++earlier)
      heard[pilots[earlier]] += gains.of(earlier)[ap];
    pilots[user] = int(std::min_element(heard.begin(), heard.end()) - heard.begin());
  }
}

/// On each pilot, an AP serves the user that it hears best. Each user's strongest AP serves it too.
template <class Real>
void choose_clusters(const Gains<Real>& gains, int pilot_symbols, const std::int32_t* pilots,
                     std::uint8_t* serves) {
  std::fill_n(serves, gains.users * gains.aps, 0);
  std::vector<int> best(pilot_symbols);
  for (int ap = 0; ap < gains.aps; ++ap) {
    std::fill(best.begin(), best.end(), -1);
    for (int user = 0; user < gains.users; ++user) {
      int& leader = best[pilots[user]];
      if (gains.of(user)[ap] > (leader < 0 ? 0 : gains.of(leader)[ap])) leader = user;
    }
    for (const int user : best)
      if (user >= 0) serves[user * gains.aps + ap] = 1;
  }
  for (int user = 0; user < gains.users; ++user)
    if (const int ap = gains.strongest_ap(user); gains.of(user)[ap] > 0)
      serves[user * gains.aps + ap] = 1;
}

}  // namespace

template <class Real>
void user_centric(const CellFree<Real>& problem, int pilot_symbols, std::int32_t* pilots,
                  std::uint8_t* serves, const Execution& execution) {
  using namespace detail;
  check_cell_free_size(problem.users, problem.aps);
  const int users = problem.users, size = users * problem.aps;
  require(execution.backend != Backend::cuda,
          "clusters are chosen on the host, so copy the gains there");
  require(problem.networks >= 0, "networks must not be negative, got ", problem.networks);
  require(problem.networks == 0 || (problem.gains && pilots && serves),
          "gains, pilots or serves is null");
  require(pilot_symbols >= 1 && pilot_symbols <= max_users, "pilot_symbols must be from 1 to ",
          max_users, ", got ", pilot_symbols);

  Findings findings;
  const auto all_of = [&](std::int64_t network, const auto* values, int count, auto most,
                          Fault fault) {
    const auto* bad =
        std::find_if_not(values, values + count, [&](auto x) { return x >= 0 && x <= most; });
    if (bad == values + count) return true;
    return CpuMember::lower(findings.first_fault, fault_key(network, fault, int(bad - values))),
           false;
  };
  const auto choose = [&](std::int64_t network) {
    const Gains<Real> gains{problem.gains + network * size, users, problem.aps};
    std::int32_t* chosen = pilots + network * users;
    if (!all_of(network, gains.values, size, std::numeric_limits<Real>::max(), Fault::gain)) return;
    if (!problem.pilots) choose_pilots(gains, pilot_symbols, chosen);
    if (problem.pilots && problem.pilots != pilots)
      std::copy_n(problem.pilots + network * users, users, chosen);
    if (all_of(network, chosen, users, pilot_symbols - 1, Fault::pilot_range))
      choose_clusters(gains, pilot_symbols, chosen, serves + network * size);
  };
  run_in_parallel(split_for(problem.networks, 5.0 * size, execution), execution,
                  [&](Worker& worker) {
                    for (std::int64_t begin, end; worker.next(begin, end);)
                      for (std::int64_t network = begin; network < end; ++network) choose(network);
                  });
  conclude(findings, Model::cell_free_uplink, problem.aps, users);
}

template void user_centric(const CellFree<float>&, int, std::int32_t*, std::uint8_t*,
                           const Execution&);
template void user_centric(const CellFree<double>&, int, std::int32_t*, std::uint8_t*,
                           const Execution&);

}  // namespace powernet
