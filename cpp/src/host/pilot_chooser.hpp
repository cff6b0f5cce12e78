// The rule that assigns one network's pilots.
//
// Two users on one pilot cost what each one's BS receives from the other, over the root of the
// product of their own gains. Cells enter one by one, and each takes its cheapest matching against
// those that are there. A second pass repeats that against all others, which cannot raise the
// total.
#pragma once

#include <algorithm>
#include <cfloat>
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
        sensitivity_(users + 1),
        sensitivity_on_(cells * vectors_),
        occupant_(cells * length_ + lanes_of_floats),
        movers_(cells),
        open_(cells),
        suffered_(vectors_),
        costs_(most_in_a_group * vectors_),
        matching_(pilot_length) {}

  /// `gain(user, bs)` is valid. `cell` is -1 for an inactive user, whose pilot stays. Of the
  /// others' `pilots`, those at -1 or repeated in their cell are chosen. No cell has more users
  /// than pilots.
  template <class Gain>
  void choose(Gain gain, const std::int32_t* cell, std::int32_t* pilots, Pacer& pacer) {
    if (!find_movers(cell, pilots)) return;
    note_leakage(gain, cell);
    std::fill(sensitivity_on_.begin(), sensitivity_on_.end(), Floats{});
    for (int home = 0; home < cells_; ++home) {
      std::vector<int>& open = open_[home];
      open.clear();
      for (int pilot = 0; pilot < length_; ++pilot)
        if (const int user = occupant_[home * length_ + pilot]; user == nobody())
          open.push_back(pilot);
        else
          seat(user, home, pilot);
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

  /// False if there are none.
  bool find_movers(const std::int32_t* cell, const std::int32_t* pilots) {
    std::fill(occupant_.begin(), occupant_.end(), nobody());
    for (auto& movers : movers_) movers.clear();
    bool found = false;
    for (int user = 0; user < users_; ++user) {
      if (cell[user] < 0) continue;
      int* occupants = &occupant_[cell[user] * length_];
      if (pilots[user] >= 0 && occupants[pilots[user]] == nobody())
        occupants[pilots[user]] = user;
      else
        movers_[cell[user]].push_back(user), found = true;
    }
    return found;
  }

  /// Gains are scaled by a power of two to at most 1, so that any fit a float.
  template <class Gain>
  void note_leakage(Gain gain, const std::int32_t* cell) {
    std::vector<decltype(gain(0, 0))> largest_at(cells_);
    for (int user = 0; user < users_; ++user)
      for (int bs = 0; bs < cells_ && cell[user] >= 0; ++bs)
        largest_at[bs] = std::max(largest_at[bs], gain(user, bs));
    const double largest =
        std::max<double>(*std::max_element(largest_at.begin(), largest_at.end()), DBL_MIN);
    const double scale = std::ldexp(1.0, -std::min(std::ilogb(largest) + 1, 1022));
    leakage_.resize(std::size_t(users_ + 1) * cells_);
    for (int user = 0; user < users_; ++user) {
      if (cell[user] < 0) continue;
      const float sensitivity = 1 / std::sqrt(float(gain(user, cell[user]) * scale) + least_gain);
      float* leakage = leakage_of(user);
      for (int bs = 0; bs < cells_; ++bs) leakage[bs] = float(gain(user, bs) * scale) * sensitivity;
      leakage[cell[user]] = 0;
      sensitivity_[user] = sensitivity;
    }
  }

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
    const float* at_home = leakage_.data() + home;
    const std::size_t cells = cells_;
    for (int i = 0; i < vectors_; ++i) {
      Floats sum{};
      // The last vector's spare lanes read the next cell's first users, and are never offered.
      const int* users = &occupant_[i * lanes_of_floats];
      for (int cell = 0; cell < cells_; ++cell, users += length_)
        sum += Floats{at_home[users[0] * cells], at_home[users[1] * cells],
                      at_home[users[2] * cells], at_home[users[3] * cells]};
      suffered_[i] = sum;
    }
  }

  /// What the user would cost on each pilot. A few vectors at once hide the latency of their sums.
  template <int together = 6>
  void note_costs(int user, Floats* costs, int first = 0) {
    const float* leakage = leakage_of(user);
    for (; first + together <= vectors_; first += together) {
      Floats sums[together];
      for (int i = 0; i < together; ++i) sums[i] = suffered_[first + i] * sensitivity_[user];
      const Floats* sensitivities = &sensitivity_on_[first];
      for (int cell = 0; cell < cells_; ++cell, sensitivities += vectors_)
        for (int i = 0; i < together; ++i) sums[i] += sensitivities[i] * leakage[cell];
      for (int i = 0; i < together; ++i) costs[first + i] = sums[i];
    }
    if constexpr (together > 1) note_costs<together - 1>(user, costs, first);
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
