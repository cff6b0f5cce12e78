// Checking one network's input as it is loaded.
#pragma once

#include "kernel/network/network.hpp"

namespace powernet::detail {

template <class Team>
class Checks {
  using Real = typename Team::Real;
  static constexpr Real largest = Rules<typename Team::Math>::largest;

 public:
  /// Without `findings`, nothing is reported.
  POWERNET_INLINE Checks(const Network<Team>& network, Findings* findings)
      : network_(network), findings_(findings) {}

  /// Of all that the team has checked.
  POWERNET_INLINE bool all_passed() const {
    publish();
    return !network_.team.any(first_fault_ != Findings::no_fault);
  }

  /// The user's entry, or zero if that is not from zero to `most`.
  POWERNET_INLINE Real value(const PerUser<Real>& values, int cell, int user, Fault fault,
                             Real most = largest) {
    const Real given = network_.read(values, cell, user);
    if (given >= 0 && given <= most) return given;
    report(fault, cell * network_.users + user);
    return 0;
  }

  POWERNET_INLINE void pilots() {
    const Seating& seating = network_.seating;
    network_.team.each_user(network_.cells, network_.users, [&](int cell, int user) INLINED {
      const int pilot = seating.column(cell, user);
      const bool outside = pilot < 0 || pilot >= network_.task.columns;
      bool repeated = false;
      POWERNET_NO_UNROLL
      for (int earlier = 0; earlier < user; ++earlier)
        repeated |= seating.column(cell, earlier) == pilot;
      if (outside || repeated)
        report(outside ? Fault::pilot_range : Fault::pilot_repeated, cell * network_.users + user);
    });
  }

  POWERNET_INLINE bool gains(const GainRange<Real>& range) {
    const Task<Real>& task = network_.task;
    if (!range.valid || range.largest_gain > largest || range.largest_snr > task.largest_snr) {
      if (findings_) find_bad_gains();
      publish();
      return false;
    }
    if (!findings_ || task.model == Model::coupling) return true;
    if (range.largest_gain > 1 && network_.team.is_leader())
      Team::add(findings_->gains_above_one, 1);
    // Warm starts skip the survey: the cold solve before them ran it, and over many slots chance
    // alone would raise the doubt.
    const auto users_before =
        (task.first_network + network_.index) * network_.cells * network_.users;
    if (users_before < surveyed_users && task.settings.init != Init::warm) survey_axes();
    return true;
  }

  POWERNET_INLINE void report(Fault fault, int element) {
    const auto key = fault_key(network_.task.first_network + network_.index, fault, element);
    if (key < first_fault_) first_fault_ = key;
  }

 private:
  static constexpr int surveyed_users = 1024;

  /// After an atomic in a loop, nvcc tests at each shuffle whether the warp is still together.
  POWERNET_INLINE void publish() const {
    if (findings_ && first_fault_ != Findings::no_fault)
      Team::lower(findings_->first_fault, first_fault_);
  }

  POWERNET_INLINE void find_bad_gains() {
    network_.each_user([&](int cell, int user, int slot) INLINED {
      const Real scale =
          network_.team.element(Own::limit_mw, slot) * network_.task.inverse_noise_mw;
      POWERNET_NO_UNROLL
      for (int bs = 0; bs < network_.cells; ++bs) {
        const Real gain = network_.gain(bs, cell, user);
        const int element = (bs * network_.cells + cell) * network_.users + user;
        if (!(gain >= 0 && gain <= largest)) return report(Fault::gain, element);
        if (gain * scale > network_.task.largest_snr) report(Fault::gain_overflow, element);
      }
    });
  }

  // A user's own gain is usually the largest along the BS axis, and less often along the cell axis.
  POWERNET_INLINE void survey_axes() const {
    unsigned along_bs = 0, along_cell = 0, far_along_bs = 0;
    network_.each_user([&](int cell, int user, int) INLINED {
      const Real own = network_.gain(cell, cell, user);
      if (!(own > 0)) return;
      const int cells = network_.cells, users = network_.users;
      const Real *to_bs = network_.gains + cell * users + user,
                 *from_cell = network_.gains + cell * cells * users + user;
      Real by_bs = 0, by_cell = 0;
      POWERNET_NO_UNROLL
      for (int other = 0; other < cells; ++other, to_bs += cells * users, from_cell += users) {
        by_bs = *to_bs > by_bs ? *to_bs : by_bs;
        by_cell = *from_cell > by_cell ? *from_cell : by_cell;
      }
      along_bs += by_bs > own;
      along_cell += by_cell > own;
      far_along_bs += by_bs > Real(2.01) * own;
    });
    if (along_bs) Team::add(findings_->outranked_along_bs, along_bs);
    if (along_cell) Team::add(findings_->outranked_along_cell, along_cell);
    if (far_along_bs) Team::add(findings_->far_outranked_along_bs, far_along_bs);
  }

  const Network<Team>& network_;
  Findings* findings_;
  unsigned long long first_fault_ = Findings::no_fault;
};

}  // namespace powernet::detail
