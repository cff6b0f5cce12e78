// What the C++ tests share.
#pragma once

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include "powernet/cell_free.hpp"
#include "powernet/interference.hpp"
#include "powernet/solve.hpp"

#define EXPECT(condition)                                                          \
  do {                                                                             \
    if (!(condition)) {                                                            \
      std::fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
      std::exit(1);                                                                \
    }                                                                              \
  } while (false)

/// A random batch with room for its results. Arrays are exactly sized, for AddressSanitizer.
template <class Real>
struct Case {
  Case(int networks, int cells, int users, int trace_length = 0)
      : gains(std::size_t(networks * cells * cells * users)),
        pilot_mw(std::size_t(networks * cells * users)),
        data_mw(pilot_mw),
        se(pilot_mw),
        sum_se(std::size_t(networks)),
        trace(std::size_t(networks * trace_length)),
        iterations(sum_se.size()),
        converged(sum_se.size()) {
    std::mt19937 random(1);
    for (std::size_t i = 0; i < gains.size(); ++i) {
      const bool own = int(i) / users % cells == int(i) / users / cells % cells;
      const double gain = std::pow(10.0, (own ? -10 : -12.5) - 2e-3 * double(random() % 1000));
      gains[i] = own && random() % 5 == 0 ? 0 : Real(gain);
    }
    problem.networks = networks;
    problem.cells = cells;
    problem.users = users;
    problem.gains = gains.data();
    results = {pilot_mw.data(),
               data_mw.data(),
               se.data(),
               sum_se.data(),
               iterations.data(),
               converged.data(),
               trace_length ? trace.data() : nullptr};
  }
  Case(const Case&) = delete;

  std::vector<Real> gains, pilot_mw, data_mw, se, sum_se, trace;
  std::vector<std::int32_t> iterations;
  std::vector<std::uint8_t> converged;
  powernet::Problem<Real> problem;
  powernet::Results<Real> results;
};

/// A random cell-free network in its user-centric clusters, but for one user whom all APs serve.
template <class Real>
struct CellFreeCase : Case<Real> {
  CellFreeCase(int users, int aps, int pilot_symbols, powernet::Link link)
      : Case<Real>(1, 1, users), pilots(users), serves(users * aps), by_link(serves.size()) {
    std::mt19937 random(3);
    this->gains.resize(serves.size());
    for (Real& gain : this->gains)
      gain = Real(std::pow(10.0, -10 - 3e-3 * double(random() % 1000)));
    network = {1, users, aps, this->gains.data()};
    powernet::user_centric(network, pilot_symbols, pilots.data(), serves.data());
    std::fill_n(serves.begin(), aps, 1);
    network.pilots = pilots.data(), network.serves = serves.data();
    system.antennas = 8, system.pilot_symbols = pilot_symbols, system.link = link;
    if (link == powernet::Link::downlink)
      system.bs_power_mw = 200, this->results.data_mw = by_link.data();
  }

  std::vector<std::int32_t> pilots;
  std::vector<std::uint8_t> serves;
  std::vector<Real> by_link;
  powernet::CellFree<Real> network;
  powernet::System system;
};

/// A random coupling matrix for each network, with budgets that overlap.
template <class Real>
struct MatrixCase : Case<Real> {
  MatrixCase(int networks, int users, int budgets)
      : Case<Real>(networks, users, 1),
        signal(this->se.size()),
        ones(signal.size(), 1),
        usage(signal.size() * std::size_t(budgets)),
        budget_mw(std::size_t(networks * budgets), Real(0.4)) {
    std::mt19937 random(2);
    for (std::vector<Real>* values : {&this->gains, &signal, &usage})
      for (Real& value : *values) value = Real(random() % 100) / (values == &signal ? 10 : 100);
    terms = {networks,    users,       budgets,      signal.data(),   this->gains.data(),
             ones.data(), ones.data(), usage.data(), budget_mw.data()};
  }

  /// By the definition, in plain loops.
  double se_of(int network, int user) const {
    const int users = terms.users, n = network * users + user;
    const Real* power_mw = this->data_mw.data() + network * users;
    double heard = terms.noise[n];
    for (int tx = 0; tx < users; ++tx) heard += terms.coupling[n * users + tx] * power_mw[tx];
    return std::log2(1 + terms.signal[n] * power_mw[user] / heard);
  }

  std::vector<Real> signal, ones, usage, budget_mw;
  powernet::Interference<Real> terms;
};

/// The paper's SE for one user at the default system, in plain loops.
template <class Real>
double paper_se(const Case<Real>& c, int network, int cell, int user) {
  const int cells = c.problem.cells, users = c.problem.users;
  const double noise_mw = std::pow(10.0, -9.6);
  const Real* gains = c.gains.data() + (network * cells + cell) * cells * users;
  const Real* q = c.pilot_mw.data() + network * cells * users;
  const Real* p = c.data_mw.data() + network * cells * users;
  double signal = 0, coherent = 0, pilot_in = noise_mw, data_in = noise_mw;
  for (int n = 0; n < cells * users; ++n) {
    const double gain = gains[n];
    data_in += gain * p[n];
    if (n % users != user) continue;
    pilot_in += gain * q[n] * users;
    (n / users == cell ? signal : coherent) += gain * gain * q[n] * p[n] * 200 * users;
  }
  return (1 - users / 200.0) * std::log2(1 + signal / (coherent + pilot_in * data_in));
}

/// The results are feasible, and their SE is the paper's.
template <class Real>
void expect_consistent(const Case<Real>& c) {
  const int users = c.problem.users, slots = c.problem.cells * users;
  for (std::size_t i = 0; i < c.se.size(); ++i) {
    const int n = int(i);
    EXPECT(c.pilot_mw[i] >= 0 && c.pilot_mw[i] <= 200 && c.data_mw[i] >= 0 && c.data_mw[i] <= 200);
    const double error = c.se[i] - paper_se(c, n / slots, n % slots / users, n % users);
    EXPECT(std::abs(error) < (sizeof(Real) == 4 ? 1e-5 : 1e-13));
  }
}

template <class Error, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}
