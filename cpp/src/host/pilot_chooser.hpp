// The rule that assigns one network's pilots.
//
// Two users on one pilot cost what each one's BS receives from the other, over the root of the
// product of their own gains. Cells enter one by one, and each takes its cheapest matching against
// those that are there. A second pass repeats that against all others, which cannot raise the
// total.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cpu/interrupt.hpp"
#include "host/matching.hpp"
#include "kernel/common/random.hpp"

namespace powernet::detail {

/// One thread's workspace for networks of one shape. Users are numbered over all cells.
class PilotChooser {
 public:
  PilotChooser(int users, int cells, int pilot_length)
      : users_(users),
        cells_(cells),
        length_(pilot_length),
        vectors_(vectors_for(pilot_length)),
        leakage_(std::size_t(users + 1) * cells),
        sensitivity_(users + 1),
        sensitivity_on_(cells * vectors_),
        occupant_(cells * length_),
        movers_(cells),
        open_(cells),
        suffered_(vectors_),
        costs_(most_in_a_group * vectors_),
        matching_(pilot_length) {}

  /// `gain(user, bs)` is valid and at most 1. `cell` is -1 for an inactive user, whose pilot stays.
  /// Of the others' `pilots`, those at -1 are chosen. No cell has more users than pilots.
  template <class Gain>
  void choose(Gain gain, const std::int32_t* cell, std::int32_t* pilots, Pacer& pacer) {
    std::fill(occupant_.begin(), occupant_.end(), nobody());
    std::fill(sensitivity_on_.begin(), sensitivity_on_.end(), Floats{});
    for (auto& movers : movers_) movers.clear();
    for (int user = 0; user < users_; ++user) {
      if (cell[user] < 0) continue;
      sensitivity_[user] = 1 / std::sqrt(gain(user, cell[user]) + least_gain);
      float* leakage = leakage_of(user);
      for (int bs = 0; bs < cells_; ++bs) leakage[bs] = gain(user, bs) * sensitivity_[user];
      leakage[cell[user]] = 0;
      if (pilots[user] < 0)
        movers_[cell[user]].push_back(user);
      else
        seat(user, cell[user], pilots[user]);
    }
    for (int home = 0; home < cells_; ++home) {
      std::vector<int>& open = open_[home];
      open.clear();
      for (int pilot = 0; pilot < length_; ++pilot)
        if (occupant_[home * length_ + pilot] == nobody()) open.push_back(pilot);
    }
    for (int turn = 0; turn < passes * cells_; ++turn) {
      take_turn(turn, pilots);
      if (pacer.stopped_after(users_ * length_ / 8)) return;
    }
  }

 private:
  static constexpr int passes = 2;  // a third adds 0.14% to the sum SE of the paper's scenario
  static constexpr float least_gain = 1e-30f;  // which keeps sums of costs finite
  /// A matching's time grows with the square of its users, so a larger cell is matched in groups.
  static constexpr int most_in_a_group = 32;

  /// A user who neither leaks nor suffers, and sits on every free pilot.
  int nobody() const { return users_; }
  float* leakage_of(int user) { return &leakage_[std::size_t(user) * cells_]; }

  void seat(int user, int cell, int pilot) {
    occupant_[cell * length_ + pilot] = user;
    sensitivity_on_[cell * vectors_ + pilot / lanes_of_floats][pilot % lanes_of_floats] =
        sensitivity_[user];
  }

  /// A cell's first open pilots are those of its movers, in their order.
  void take_turn(int turn, std::int32_t* pilots) {
    const int home = turn % cells_;
    std::vector<int>&movers = movers_[home], &open = open_[home];
    const int count = int(movers.size()), groups = (count - 1) / most_in_a_group + 1;
    if (count == 0) return;
    if (groups > 1) shuffle(movers, open, Random(0, turn, 0));
    note_suffered(home);
    for (int pilot : open) seat(nobody(), home, pilot);
    for (int group = 0; group < groups; ++group) match(movers, open, group, groups);
    for (int i = 0; i < count; ++i) seat(movers[i], home, pilots[movers[i]] = open[i]);
  }

  /// So that each turn has other groups. Movers keep their pilots.
  static void shuffle(std::vector<int>& movers, std::vector<int>& open, Random random) {
    for (std::size_t i = 1; i < movers.size(); ++i) {
      const std::size_t other = random.bits() % (i + 1);
      std::swap(movers[i], movers[other]), std::swap(open[i], open[other]);
    }
  }

  /// What the BS receives on each pilot from other cells.
  void note_suffered(int home) {
    for (int pilot = 0; pilot < length_; ++pilot) {
      float sum = 0;
      for (int cell = 0; cell < cells_; ++cell)
        sum += leakage_of(occupant_[cell * length_ + pilot])[home];
      suffered_[pilot / lanes_of_floats][pilot % lanes_of_floats] = sum;
    }
  }

  /// What the user would cost on each pilot.
  void note_costs(int user, Floats* costs) {
    const float* leakage = leakage_of(user);
    for (int i = 0; i < vectors_; ++i) {
      Floats sum = suffered_[i] * sensitivity_[user];
      for (int cell = 0; cell < cells_; ++cell)
        sum += sensitivity_on_[cell * vectors_ + i] * leakage[cell];
      costs[i] = sum;
    }
  }

  /// Reorder every so many of the open pilots, from `first` on, to suit the movers in those places.
  void match(const std::vector<int>& movers, std::vector<int>& open, int first, int step) {
    matching_.clear();
    offered_.clear();
    for (int place = first; place < int(open.size()); place += step)
      matching_.offer(offered_.emplace_back(open[place]));
    int place = first;
    for (Floats* costs = costs_.data(); place < int(movers.size()); place += step) {
      note_costs(movers[place], costs);
      matching_.add(place, costs);
      costs += vectors_;
    }
    for (int pilot : offered_) {
      const int row = matching_.row_of(pilot);
      open[row >= 0 ? row : std::exchange(place, place + step)] = pilot;
    }
  }

  const int users_, cells_, length_, vectors_;
  // With each user sending 1 / sqrt(own gain):
  std::vector<float> leakage_;          // [user, bs]: what other cells' stations receive of it
  std::vector<float> sensitivity_;      // [user]: 1 / what its own receives
  std::vector<Floats> sensitivity_on_;  // [cell, pilot]
  std::vector<int> occupant_;           // [cell, pilot]
  std::vector<std::vector<int>> movers_, open_;  // each cell's free users, and pilots for them
  std::vector<Floats> suffered_;                 // [pilot]
  std::vector<Floats> costs_;                    // [mover of a group, pilot]
  std::vector<int> offered_;
  Matching matching_;
};

}  // namespace powernet::detail
