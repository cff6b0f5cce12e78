#include "host/pilot_assignment.hpp"

#include <algorithm>
#include <vector>

#include "host/matching.hpp"
#include "host/parallel.hpp"

namespace powernet::detail {
namespace {

constexpr int passes = 3;

/// One thread's workspace.
class Chooser {
 public:
  Chooser(int users, int cells, int pilot_length)
      : users_(users),
        cells_(cells),
        length_(pilot_length),
        squares_(std::size_t(users) * cells),
        sensitivity_(cells * length_),
        occupant_(cells * length_),
        movers_(cells),
        open_(cells),
        suffered_(length_),
        row_(length_),
        matching_(length_) {}

  template <class Real>
  void choose(const Real* gains, const std::int32_t* cell, std::int32_t* pilots) {
    const double scale = 1 / (double(*std::max_element(gains, gains + squares_.size())) + 1e-300);
    for (std::size_t i = 0; i < squares_.size(); ++i) {
      const double square = (gains[i] * scale) * (gains[i] * scale);
      squares_[i] = square <= 2 ? square : 0;  // the solve refuses NaN, but it must get that far
    }
    seat_in_order_of_arrival(cell, pilots);
    // Once every cell in turn has stayed as it was, none will move again.
    for (int turn = 0, calm = 0; turn < passes * cells_ && calm < cells_; ++turn)
      calm = improve(turn % cells_, pilots) ? 1 : calm + 1;
  }

 private:
  const double* squares_of(int user) const { return &squares_[std::size_t(user) * cells_]; }
  double sensitivity(int user, int cell) const { return 1 / (squares_of(user)[cell] + 1e-200); }

  void seat(int user, int cell, int pilot) {
    occupant_[cell * length_ + pilot] = user;
    sensitivity_[cell * length_ + pilot] = user < 0 ? 0 : sensitivity(user, cell);
  }

  void seat_in_order_of_arrival(const std::int32_t* cell, std::int32_t* pilots) {
    std::fill(occupant_.begin(), occupant_.end(), -1);
    std::fill(sensitivity_.begin(), sensitivity_.end(), 0);
    for (auto& movers : movers_) movers.clear();
    for (int user = 0; user < users_; ++user) {
      if (cell[user] < 0) continue;
      if (pilots[user] < 0)
        movers_[cell[user]].push_back(user);
      else
        seat(user, cell[user], pilots[user]);
    }
    for (int home = 0; home < cells_; ++home) {
      open_[home].clear();
      for (int pilot = 0; pilot < length_; ++pilot)
        if (occupant_[home * length_ + pilot] < 0) open_[home].push_back(pilot);
      for (std::size_t i = 0; i < movers_[home].size(); ++i)
        seat(movers_[home][i], home, pilots[movers_[home][i]] = open_[home][i]);
    }
  }

  /// True if anybody moved.
  bool improve(int home, std::int32_t* pilots) {
    const std::vector<int>&movers = movers_[home], &open = open_[home];
    if (movers.empty()) return false;
    std::fill(suffered_.begin(), suffered_.end(), 0);
    for (int cell = 0; cell < cells_; ++cell)
      for (int pilot = 0; pilot < length_ && cell != home; ++pilot)
        if (const int user = occupant_[cell * length_ + pilot]; user >= 0)
          suffered_[pilot] += squares_of(user)[home];

    costs_.clear();
    for (int user : movers) {
      const double own = sensitivity(user, home);
      for (int pilot = 0; pilot < length_; ++pilot) row_[pilot] = own * suffered_[pilot];
      for (int cell = 0; cell < cells_; ++cell) {
        const double square = cell == home ? 0 : squares_of(user)[cell];
        const double* victims = &sensitivity_[cell * length_];
        for (int pilot = 0; pilot < length_; ++pilot) row_[pilot] += square * victims[pilot];
      }
      for (int pilot : open) costs_.push_back(row_[pilot]);
    }

    const int* chosen = matching_.cheapest(costs_.data(), int(movers.size()), int(open.size()));
    bool moved = false;
    for (int pilot : open) seat(-1, home, pilot);
    for (std::size_t i = 0; i < movers.size(); ++i) {
      moved |= pilots[movers[i]] != open[chosen[i]];
      seat(movers[i], home, pilots[movers[i]] = open[chosen[i]]);
    }
    return moved;
  }

  const int users_, cells_, length_;
  std::vector<double> squares_;                  // [user, bs]
  std::vector<double> sensitivity_;              // [cell, pilot]: 1 / the own gain squared
  std::vector<int> occupant_;                    // [cell, pilot]
  std::vector<std::vector<int>> movers_, open_;  // each cell's free users, and pilots for them
  std::vector<double> suffered_, row_, costs_;
  Matching matching_;
};

}  // namespace

template <class Real>
void assign_pilots(const Assignment<Real>& batch, const Execution& execution) {
  const double nanoseconds = 3.0 * batch.users * batch.pilot_length * (batch.cells + 4);
  run_in_parallel(split_for(batch.networks, nanoseconds, execution), execution,
                  [&](Worker& worker) {
                    Chooser chooser(batch.users, batch.cells, batch.pilot_length);
                    for (std::int64_t begin, end; worker.next(begin, end);)
                      for (std::int64_t first = begin * batch.users; first < end * batch.users;
                           first += batch.users)
                        chooser.choose(batch.gains + first * batch.cells, batch.cell + first,
                                       batch.pilots + first);
                  });
}

template void assign_pilots(const Assignment<float>&, const Execution&);
template void assign_pilots(const Assignment<double>&, const Execution&);

}  // namespace powernet::detail
