// From the caller's cell-free network to its Clusters, and values for its links back.
#pragma once

#include "kernel/network/checking.hpp"
#include "kernel/network/clusters.hpp"

namespace powernet::detail {

/// The offset of a network's first value in an array [network, user, ap].
template <class Team>
POWERNET_INLINE std::int64_t first_link_of(const Network<Team>& network) {
  return network.index * network.users * network.task.cell_free.aps;
}

/// Check and copy the gains, and find each user's strongest gain and its serving APs. An AP that
/// does not hear a user does not serve it.
template <class Team>
POWERNET_PHASE void survey_links(const Network<Team>& network, Checks<Team>& checks) {
  using Real = typename Team::Real;
  using Value = typename Team::Value;
  using Math = typename Team::Math;
  using Rule = Rules<Math>;
  using Rows = typename Team::Rows;
  const Clusters<Team> clusters(network.team, network.task);
  const std::uint8_t* all_serves = network.task.cell_free.serves;
  const int aps = clusters.aps, end = clusters.padded(aps + 1);
  Rows::each_row(network.users, [&](int user) INLINED {
    const std::int64_t first = first_link_of(network) + user * aps;
    Real* gains = clusters.row(Matrix::gains, user);
    Rows::copy(network.task.problem.gains + first, aps, gains);
    Rows::each_lane(end - aps, [&](int i) INLINED { gains[aps + i] = 0; });
    Value strongest = Rule::zero();
    const Real faults = clusters.sum_row(aps, [&](int ap) INLINED {
      const Value gain = Rows::load(gains + ap);
      strongest = Math::max(gain, strongest);
      return (gain - gain) + Math::min(gain, Rule::zero());  // NaN unless it is finite
    });
    const Real most = Rows::max(strongest);
    Rows::sync();
    if (!Rows::leads()) return;
    int *serving = clusters.index_row(Matrix::serving, user), count = 0;
    POWERNET_NO_UNROLL
    for (int ap = 0; ap < aps; ++ap) {
      serving[count] = ap;
      count += (gains[ap] > 0) & (!all_serves || all_serves[first + ap]);
    }
    POWERNET_NO_UNROLL
    for (int entry = count; entry < clusters.padded(count); ++entry) serving[entry] = aps;
    POWERNET_NO_UNROLL
    for (int ap = 0; faults != 0 && ap < aps; ++ap)
      if (!(gains[ap] >= 0 && gains[ap] <= Rule::largest))
        checks.report(Fault::gain, user * aps + ap);
    clusters.indices(UserRow::serving_aps)[user] = count;
    clusters.numbers(UserRow::strongest_gain)[user] = faults == 0 ? most : 0;
  });
  network.team.sync();
}

template <class Team>
POWERNET_INLINE int pilot_of(const Network<Team>& network, int user) {
  const std::int32_t* pilots = network.task.cell_free.pilots;
  return pilots ? pilots[network.index * network.users + user] : user;
}

/// Once the limits and weights are loaded. It checks the pilots and the APs too.
template <class Team>
POWERNET_PHASE void silence_unserved(const Network<Team>& network, Checks<Team>& checks) {
  using Real = typename Team::Real;
  const Team team = network.team;
  const Task<Real>& task = network.task;
  const Clusters<Team> clusters(team, task);
  network.each_user([&](int, int user, int slot) INLINED {
    if (clusters.indices(UserRow::serving_aps)[user] == 0)
      team.element(Own::limit_mw, slot) = team.element(Own::weight, slot) = 0;
    const int pilot = pilot_of(network, user);
    if (network.is_active(0, user) && (pilot < 0 || pilot >= int(task.pilot_length)))
      checks.report(Fault::pilot_range, user);
  });
  Team::Rows::each_index(clusters.layout.stride, [&](int ap) INLINED {
    const bool is_given = ap < clusters.aps && task.cell_free.antennas;
    const Real antennas = is_given ? Real(task.cell_free.antennas[ap]) : task.antennas;
    const Real left = antennas - (task.scheme == Scheme::mr ? 0 : task.pilot_length);
    clusters.numbers(ApRow::array_gain)[ap] = left;
    if (left < 1 || antennas > task.antennas) checks.report(Fault::antennas, ap);
  });
  team.sync();
}

/// Sort the users who may send by their pilots, and give each its room for pairs and copies.
template <class Team>
POWERNET_PHASE void group_by_pilot(const Network<Team>& network) {
  const Team team = network.team;
  const Clusters<Team> clusters(team, network.task);
  const int pilots = int(network.task.pilot_length);
  int *order = clusters.indices(UserRow::order), *next = clusters.indices(UserRow::by_pilot);
  int* start = clusters.indices(UserRow::group_start);
  const auto each_sender = [&](auto visit) INLINED {
    POWERNET_NO_UNROLL
    for (int user = 0; user < network.users; ++user)
      if (team.element(Own::limit_mw, user) > 0) visit(user, pilot_of(network, user));
  };
  team.sync();
  if (team.is_leader()) {
    POWERNET_NO_UNROLL
    for (int pilot = 0; pilot < pilots; ++pilot) next[pilot] = 0;
    each_sender([&](int, int pilot) INLINED { ++next[pilot]; });
    int groups = 0, senders = 0;
    POWERNET_NO_UNROLL
    for (int pilot = 0; pilot < pilots; ++pilot) {
      const int size = next[pilot];
      next[pilot] = senders;
      if (size) start[groups++] = senders;
      senders += size;
    }
    start[groups] = clusters.total(Total::served_users) = senders;
    clusters.total(Total::groups) = groups;
    each_sender([&](int user, int pilot) INLINED { order[next[pilot]++] = user; });

    // Copies are made while there is room. Without them, a pass gathers the gains as it goes.
    const int room =
        clusters.layout.start(Matrix::of_the_link) - clusters.layout.start(Matrix::packed);
    POWERNET_NO_UNROLL
    for (int group = 0, pairs = 0, packed = 0; group < groups; ++group) {
      const int size = start[group + 1] - start[group];
      clusters.each_member(group, [&](int user) INLINED {
        const int entries = clusters.indices(UserRow::serving_aps)[user];
        const int wanted = size * clusters.padded(entries);
        const bool copies = entries < clusters.aps && packed + wanted <= room;
        clusters.indices(UserRow::group)[user] = group;
        clusters.indices(UserRow::first_pair)[user] = pairs;
        clusters.indices(UserRow::first_packed)[user] = copies ? packed : -1;
        pairs += size, packed += copies ? wanted : 0;
      });
    }
  }
  team.sync();
}

/// Once the link has put its own terms in Matrix::gains.
template <class Team>
POWERNET_PHASE void pack_gains(const Team team, const Task<typename Team::Real>& task) {
  const Clusters<Team> clusters(team, task);
  team.sync();
  clusters.each_row([&](const ServedUser& user) INLINED {
    POWERNET_NO_UNROLL
    for (int member = 0; member < user.group_size && user.first_packed >= 0; ++member)
      clusters.gathered(user, member, clusters.packed(user, member));
  });
  team.sync();
}

/// Fill the network's part of CellFreeTerms::by_link.
template <class Team, class Real>
POWERNET_PHASE void fill_by_link(const Network<Team>& network, Real value) {
  Real* out = network.task.cell_free.by_link + first_link_of(network);
  Team::Rows::each_index(network.users * network.task.cell_free.aps,
                         [&](int i) INLINED { out[i] = value; });
  network.team.sync();
}

/// Write `values(user)`, which are at its entries, to CellFreeTerms::by_link. The rest is zero.
template <class Team, class Values>
POWERNET_INLINE void store_by_link(const Network<Team>& network, Values values) {
  using Real = typename Team::Real;
  const Clusters<Team> clusters(network.team, network.task);
  fill_by_link(network, Real(0));
  clusters.each_row([&](const ServedUser& user) INLINED {
    Real* out = network.task.cell_free.by_link + first_link_of(network) + user.index * clusters.aps;
    const Real* at_entries = values(user);
    Team::Rows::each_lane(user.entries, [&](int e) INLINED { out[user.aps[e]] = at_entries[e]; });
  });
  network.team.sync();
}

}  // namespace powernet::detail
