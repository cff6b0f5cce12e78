#include "powernet/scenario.hpp"

#include <algorithm>
#include <cmath>

#include "cpu/kernel.hpp"
#include "host/checks.hpp"
#include "host/parallel.hpp"
#include "host/require.hpp"
#include "kernel/common/random.hpp"
#include "scenario/normal.hpp"

namespace powernet {
namespace {

using detail::Point;
using detail::Random;
using detail::require;

constexpr int most_draws = 200000;
constexpr double nepers_per_db = 0.23025850929940457;  // ln(10) / 10

double side_m(const Scenario& scenario) { return 1000 * std::sqrt(scenario.area_km2); }
int grid_side(const Scenario& scenario) { return int(std::lround(std::sqrt(scenario.cells))); }

/// One thread's sampler. Levels are natural logarithms of gains. How many random numbers a user
/// takes depends on their values, so they are drawn in turn. The rest is done for a group of users
/// at once.
class Sampler {
 public:
  Sampler(const Scenario& scenario, const detail::Sampling& kernels, detail::Worker& worker)
      : scenario_(scenario),
        kernels_(kernels),
        worker_(worker),
        cells_(std::size_t(scenario.cells)),
        side_m_(side_m(scenario)),
        on_grid_(scenario.bs_positions_m.empty()),
        box_m_(on_grid_ ? side_m_ / grid_side(scenario) : side_m_),
        law_{scenario.wrap_around ? side_m_ : INFINITY, scenario.gain_at_1km_db * nepers_per_db,
             scenario.path_loss_exponent},
        levels_((cells_ + 1) * row) {
    const auto columns = std::size_t(grid_side(scenario));
    const auto& given = scenario.bs_positions_m;
    for (std::size_t i = 0; i < cells_; ++i)
      stations_.push_back(on_grid_ ? Point{(double(i % columns) + 0.5) * box_m_,
                                           (double(i / columns) + 0.5) * box_m_}
                                   : Point{given[2 * i], given[2 * i + 1]});
  }

  template <class Real>
  void fill(std::uint64_t seed, std::uint64_t network, Real* gains) {
    const auto users = std::size_t(scenario_.users), slots = cells_ * users;
    for (std::size_t first = 0; first < slots; first += group) {
      if (first > 0 && worker_.interrupted()) return;
      const std::size_t size = std::min(group, slots - first);
      place_users(seed, network, first, first + size);
      const std::size_t count = active_.size();
      for (std::size_t bs = 0; bs < cells_; ++bs) set_mean_levels(bs);
      for (std::size_t i = 0; i < count; ++i) draw_shadowing(i);
      for (std::size_t bs = 0; bs < cells_; ++bs) {
        double* values = &levels_[bs * row + group];
        Real* out = gains + bs * slots;
        kernels_.exponentials(values, count);
        if (count == size) {
          std::copy_n(values, count, out + first);
        } else {
          std::fill_n(out + first, size, Real(0));
          for (std::size_t i = 0; i < count; ++i) out[active_[i].slot] = Real(values[i]);
        }
      }
    }
  }

 private:
  static constexpr std::size_t group = 3 * detail::Sampling::granule, row = 2 * group;

  struct User {
    Random random;
    std::size_t slot, cell;
  };

  void place_users(std::uint64_t seed, std::uint64_t network, std::size_t begin, std::size_t end) {
    const auto users = std::size_t(scenario_.users);
    active_.clear();
    for (std::size_t slot = begin, cell = begin / users; slot < end; ++slot) {
      cell += slot == (cell + 1) * users;
      // A stream for each user, so that activity changes nobody's position or shadowing.
      Random random(seed, network, ~std::uint64_t(slot));
      if (!draw_activity(random, slot)) continue;
      const Point position = draw_position(random, cell);
      x_m_[active_.size()] = position.x_m;
      y_m_[active_.size()] = position.y_m;
      active_.push_back({random, slot, cell});
    }
  }

  bool draw_activity(Random& random, std::size_t slot) const {
    const auto& given = scenario_.activity;
    const double probability =
        given.empty() ? random.uniform() : given[given.size() == 1 ? 0 : slot];
    if (!given.empty()) random.skip();
    if (probability < 1) return random.uniform() < probability;
    random.skip();
    return true;
  }

  double squared_distance(Point a, Point b) const {
    return law_.squared_distance(a.x_m - b.x_m, a.y_m - b.y_m);
  }

  // A cell is the set of points nearest its BS, which on the grid is a square.
  Point draw_position(Random& random, std::size_t cell) const {
    const Point centre = on_grid_ ? stations_[cell] : Point{side_m_ / 2, side_m_ / 2};
    for (int draw = 0; draw < most_draws; ++draw) {
      const Point position{centre.x_m + (random.uniform() - 0.5) * box_m_,
                           centre.y_m + (random.uniform() - 0.5) * box_m_};
      const double own = squared_distance(position, stations_[cell]);
      const auto nearer = [&](Point other) { return squared_distance(position, other) < own; };
      if (own >= scenario_.min_distance_m * scenario_.min_distance_m &&
          (on_grid_ || std::none_of(stations_.begin(), stations_.end(), nearer)))
        return position;
    }
    throw std::invalid_argument(detail::joined(
        "gave up placing a user in cell ", cell, " after ", most_draws,
        " draws: almost none of the cell is min_distance_m=", scenario_.min_distance_m,
        " from its BS; lower min_distance_m, raise area_km2 or spread the base stations"));
  }

  void set_mean_levels(std::size_t bs) {
    double* levels = &levels_[bs * row];
    if (scenario_.min_distance_m > 1e-100 && side_m_ < 1e100)
      return kernels_.mean_levels(law_, stations_[bs], x_m_, y_m_, active_.size(), levels);
    for (std::size_t i = 0; i < active_.size(); ++i)
      levels[i] = law_.level(std::log(squared_distance({x_m_[i], y_m_[i]}, stations_[bs]) * 1e-6));
  }

  __attribute__((noinline)) void draw_shadowing(std::size_t i) {
    static const detail::Normal normal;
    Random random = active_[i].random;
    const double deviation = scenario_.shadowing_db * nepers_per_db;
    double *const first = &levels_[i], *const own = first + active_[i].cell * row,
                  *const end = first + cells_ * row;
    const auto shadowed = [&](double* mean) {
      return mean[group] = *mean + deviation * normal(random);
    };
    for (int draw = 0; draw < most_draws; ++draw) {
      const double strongest = shadowed(own);
      if (!(strongest <= 0)) continue;
      double* other = first;
      while (other != end && (other == own || shadowed(other) <= strongest)) other += row;
      if (other == end) return;
    }
    throw std::invalid_argument(detail::joined(
        "gave up redrawing the shadowing of a user in cell ", active_[i].cell, " after ",
        most_draws,
        " draws: its own BS was never the strongest with a gain of at most 1; check that "
        "gain_at_1km_db is a negative gain and not a loss, and raise min_distance_m"));
  }

  const Scenario& scenario_;
  const detail::Sampling& kernels_;
  detail::Worker& worker_;
  const std::size_t cells_;
  const double side_m_;
  const bool on_grid_;
  const double box_m_;  // side of the square that positions are drawn from
  const detail::PathLoss law_;
  std::vector<Point> stations_;
  std::vector<User> active_;  // of a group
  double x_m_[group] = {}, y_m_[group] = {};
  std::vector<double> levels_;  // [bs, mean or shadowed, active user]
};

}  // namespace

void check(const Scenario& scenario) {
  detail::check_size(scenario.cells, scenario.users);
  const auto positive = [](const char* field, double value) {
    require(value > 0 && std::isfinite(value), field, " must be positive and finite, got ", value);
  };
  positive("area_km2", scenario.area_km2);
  positive("min_distance_m", scenario.min_distance_m);
  positive("path_loss_exponent", scenario.path_loss_exponent);
  require(std::isfinite(scenario.gain_at_1km_db), "gain_at_1km_db must be finite");
  require(scenario.shadowing_db >= 0 && std::isfinite(scenario.shadowing_db),
          "shadowing_db must be finite and not negative, got ", scenario.shadowing_db);

  const auto cells = std::size_t(scenario.cells), users = std::size_t(scenario.users);
  const auto& positions = scenario.bs_positions_m;
  require(!positions.empty() || grid_side(scenario) * grid_side(scenario) == scenario.cells,
          "cells=", cells, " is not a square number, so it makes no grid; give bs_positions_m");
  require(positions.empty() || positions.size() == 2 * cells,
          "bs_positions_m must hold x and y for each of the ", cells, " cells");
  for (std::size_t i = 0; i < positions.size(); ++i)
    require(positions[i] >= 0 && positions[i] <= side_m(scenario), "bs_positions_m[", i / 2, ", ",
            i % 2, "] is ", positions[i], ", outside the area's 0 to ", side_m(scenario),
            " m; move it or raise area_km2");

  const auto& activity = scenario.activity;
  require(activity.size() <= 1 || activity.size() == cells * users,
          "activity must be one probability or one for each user");
  for (std::size_t i = 0; i < activity.size(); ++i)
    if (!(activity[i] >= 0 && activity[i] <= 1))
      require(false, "activity",
              activity.size() > 1 ? detail::joined("[", i / users, ", ", i % users, "]") : "",
              " must be a probability from 0 to 1, got ", activity[i]);
}

template <class Real>
void sample(const Scenario& scenario, std::int64_t networks, std::uint64_t seed,
            std::uint64_t start, Real* gains, const Execution& execution) {
  check(scenario);
  require(networks >= 0, "networks must not be negative, got ", networks);
  require(gains || networks == 0, "gains is null");
  const std::int64_t size = std::int64_t{scenario.cells} * scenario.cells * scenario.users;
  const detail::Sampling& kernels = detail::kernels_for(execution.instruction_set).sampling;
  const detail::Split split = detail::split_for(networks, 10.0 * double(size), execution);
  detail::run_in_parallel(split, execution, [&](detail::Worker& worker) {
    Sampler sampler(scenario, kernels, worker);
    for (std::int64_t begin, end; worker.next(begin, end);)
      for (std::int64_t j = begin; j < end; ++j)
        sampler.fill(seed, start + std::uint64_t(j), gains + j * size);
  });
}

template void sample(const Scenario&, std::int64_t, std::uint64_t, std::uint64_t, float*,
                     const Execution&);
template void sample(const Scenario&, std::int64_t, std::uint64_t, std::uint64_t, double*,
                     const Execution&);

}  // namespace powernet
