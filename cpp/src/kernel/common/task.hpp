// A checked call in the flat form that kernels read, and what they report back.
#pragma once

#include <cstdint>

#include "kernel/common/portable.hpp"
#include "powernet/types.hpp"

namespace powernet::detail {

/// The link models. A coupling is an Interference.
enum class Model { uplink_mr, uplink_zf, downlink, coupling, cell_free_uplink, cell_free_downlink };

POWERNET_ANYWHERE bool is_cell_free(Model model) {
  return model == Model::cell_free_uplink || model == Model::cell_free_downlink;
}

/// Which of an array's stored matrices each network has, where several networks share one.
struct Repetition {
  std::int64_t stored = 0;  // after so many, it starts over. 0: each network has its own
  std::int64_t run = 1;     // consecutive networks that have the same
  std::int64_t first_network = 0;

  POWERNET_ANYWHERE std::int64_t of(std::int64_t network) const {
    return stored ? (first_network + network) / run % stored : network;
  }
};

/// What an Interference has beyond a Problem, in which it is a cell for each user.
template <class Real>
struct Terms {
  const Real *signal, *noise, *usage, *budget_mw;
  int budgets;
  Repetition couplings{}, usages{};
};

/// What a CellFree has beyond a Problem, in which it is one cell. The gains are [network, user,
/// ap].
template <class Real>
struct CellFreeTerms {
  int aps;
  const std::uint8_t* serves;
  const std::int32_t *pilots, *antennas;
  const Real *bs_power_mw, *start_mw;  // the latter on the downlink
  Real* by_link;                       // the downlink's powers, or the uplink's decoding weights
  Real least_claim;                    // on the downlink, of a user's lambda, for all its links
};

template <class Real>
struct Task {
  Problem<Real> problem;  // max_power_mw is always present, and pilots are an array or absent
  Results<Real> results;
  Settings settings;   // resolved
  bool evaluate_only;  // the start is the answer, and it need not obey a limit
  bool weighted;       // Own::weight is in use
  bool logarithmic;    // the objective is in nats
  bool pilots_held;
  bool general;  // it is not the paper's problem
  bool has_targets, has_caps, minimises;
  bool reports_sum_se;  // the objective is the plain sum
  bool starts_full;     // the cold start is full power
  bool linear;          // users have one power each, and the disturbance is linear in them
  bool provable;        // the gap is a true bound
  Model model;
  Scheme scheme;
  Terms<Real> terms;
  CellFreeTerms<Real> cell_free;
  int searches;                     // starts before the caller's, 0 or 1
  int extra_rows, spare_elements;   // of workspace
  Real bs_power_mw;                 // the largest
  int columns;                      // slots in a cell
  std::int64_t first_network;       // offset of this piece in the caller's batch
  Real absolute_tol, relative_tol;  // either stops
  bool stops;                       // false: run exactly max_iter iterations
  bool default_stop;                // the caller gave neither tolerance
  Real antennas;                    // M, in the cell that has most
  Real pilot_length;                // tau
  Real array_gain;                  // M tau
  Real se_per_nat;                  // (1 - tau / tau_c) / ln 2
  Real pilot_fraction;              // tau / tau_c
  Real circuit_watts;               // of a network
  Real watts_per_mw;                // drawn for each that is sent
  Real inverse_noise_mw;
  Real largest_snr;  // sums of squares overflow beyond it
  Real served_sinr;  // a warm start revives whoever is below it
};

/// Shared by all threads of a call and changed atomically.
struct Findings {
  static constexpr unsigned long long no_fault = ~0ull;
  static constexpr int element_bits = 26, fault_bits = 5;

  unsigned long long first_fault = no_fault;
  unsigned gains_above_one = 0;
  // Users whose own gain is not the largest along that axis, and those for whom it is under half.
  unsigned outranked_along_bs = 0, outranked_along_cell = 0, far_outranked_along_bs = 0;
  unsigned unconverged = 0, infeasible = 0;
};

/// Faults order by network, kind and element, so the smallest key is the first bad index.
POWERNET_INLINE unsigned long long fault_key(std::int64_t network, Fault fault, int element) {
  const auto first = static_cast<unsigned long long>(network) << Findings::fault_bits;
  return (first | unsigned(fault)) << Findings::element_bits | unsigned(element);
}

template <class T>
POWERNET_INLINE T at(const PerUser<T>& values, std::int64_t network, int cell, int user) {
  if (!values.data) return values.constant;
  return values.data[network * values.network_stride + cell * values.cell_stride +
                     user * values.user_stride];
}

}  // namespace powernet::detail
