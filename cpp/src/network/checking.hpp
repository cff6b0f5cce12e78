// Checking one network's input as it is loaded.
#pragma once

#include "common/arrays.hpp"
#include "common/rules.hpp"
#include "network/place.hpp"

namespace powernet::detail {

template <class Team>
class Checks {
  using Real = typename Team::Real;
  static constexpr Real largest = Rules<typename Team::Math>::largest;

 public:
  /// Without `findings`, nothing is reported.
  POWERNET_INLINE Checks(const Place<Team>& place, Findings* findings)
      : place_(place), findings_(findings) {}

  /// Of all that the team has checked.
  POWERNET_INLINE bool all_passed() const {
    publish();
    return !place_.team.any(first_fault_ != Findings::no_fault);
  }

  /// The user's entry, or zero if that is not from zero to `most`.
  POWERNET_INLINE Real value(const PerUser<Real>& values, int cell, int user, Fault fault,
                             Real most = largest) {
    const Real given = place_.read(values, cell, user);
    if (given >= 0 && given <= most) return given;
    report(fault, cell * place_.users + user);
    return 0;
  }

  POWERNET_INLINE void pilots() {
    const Seating& seating = place_.seating;
    place_.team.each_user(place_.cells, place_.users, [&](int cell, int user) POWERNET_LAMBDA {
      const int pilot = seating.column(cell, user);
      const bool outside = pilot < 0 || pilot >= place_.task.columns;
      bool repeated = false;
      POWERNET_NO_UNROLL
      for (int earlier = 0; earlier < user; ++earlier)
        repeated |= seating.column(cell, earlier) == pilot;
      if (outside || repeated)
        report(outside ? Fault::pilot_range : Fault::pilot_repeated, cell * place_.users + user);
    });
  }

  POWERNET_INLINE bool gains(const GainRange<Real>& range) {
    const Task<Real>& task = place_.task;
    if (!range.valid || range.largest_gain > largest || range.largest_snr > task.largest_snr) {
      if (findings_) find_bad_gains();
      publish();
      return false;
    }
    if (!findings_ || task.model == Model::matrix) return true;
    if (range.largest_gain > 1 && place_.team.is_leader()) Team::add(findings_->gains_above_one, 1);
    // Slot after slot, chance alone would raise the doubt. The first, cold solve has looked.
    const auto users_before = (task.first_network + place_.index) * place_.cells * place_.users;
    if (users_before < surveyed_users && task.settings.init != Init::warm) survey_axes();
    return true;
  }

  POWERNET_INLINE void report(Fault fault, int element) {
    const std::int64_t network = place_.task.first_network + place_.index;
    const unsigned long long key = fault_key(network, fault, element);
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
    place_.each_user([&](int cell, int user, int slot) POWERNET_LAMBDA {
      const Real scale = place_.team.element(Own::limit_mw, slot) * place_.task.inverse_noise_mw;
      POWERNET_NO_UNROLL
      for (int bs = 0; bs < place_.cells; ++bs) {
        const Real gain = place_.gain(bs, cell, user);
        const int element = (bs * place_.cells + cell) * place_.users + user;
        if (!(gain >= 0 && gain <= largest)) return report(Fault::gain, element);
        if (gain * scale > place_.task.largest_snr) report(Fault::gain_overflow, element);
      }
    });
  }

  // A user's own gain is usually the largest along the BS axis, and less often along the cell axis.
  POWERNET_INLINE void survey_axes() const {
    unsigned along_bs = 0, along_cell = 0, far_along_bs = 0;
    place_.each_user([&](int cell, int user, int) POWERNET_LAMBDA {
      const Real own = place_.gain(cell, cell, user);
      if (!(own > 0)) return;
      const int cells = place_.cells, users = place_.users;
      const Real *to_bs = place_.gains + cell * users + user,
                 *from_cell = place_.gains + cell * cells * users + user;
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

  const Place<Team>& place_;
  Findings* findings_;
  unsigned long long first_fault_ = Findings::no_fault;
};

}  // namespace powernet::detail
