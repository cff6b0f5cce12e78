#include "powernet/scenario.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "common/random.hpp"
#include "normal.hpp"
#include "parallel.hpp"
#include "require.hpp"

namespace powernet {
namespace {

using detail::Random;
using detail::require;

constexpr int most_draws = 200000;
constexpr double nepers_per_db = 0.23025850929940457;  // ln(10) / 10

struct Point {
  double x_m, y_m;
};

double side_m(const Scenario& scenario) { return 1000 * std::sqrt(scenario.area_km2); }
int grid_side(const Scenario& scenario) { return int(std::lround(std::sqrt(scenario.cells))); }

/// One thread's sampler. Levels are natural logarithms of gains.
class Sampler {
 public:
  Sampler(const Scenario& scenario, detail::Worker& worker)
      : scenario_(scenario),
        worker_(worker),
        cells_(std::size_t(scenario.cells)),
        side_m_(side_m(scenario)),
        on_grid_(scenario.bs_positions_m.empty()),
        box_m_(on_grid_ ? side_m_ / grid_side(scenario) : side_m_),
        mean_level_(cells_),
        level_(cells_) {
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
    for (std::size_t slot = 0; slot < slots; ++slot) {
      if (slot % 256 == 255 && worker_.interrupted()) return;
      // A stream for each user, so that activity changes nobody's position or shadowing.
      Random random(seed, network, ~std::uint64_t(slot));
      const bool active = draw_activity(random, slot);
      if (active) {
        set_mean_levels(draw_position(random, slot / users));
        draw_shadowing(random, slot / users);
      }
      for (std::size_t bs = 0; bs < cells_; ++bs)
        gains[bs * slots + slot] = active ? Real(std::exp(level_[bs])) : Real(0);
    }
  }

 private:
  bool draw_activity(Random& random, std::size_t slot) const {
    const double own_probability = random.uniform(), draw = random.uniform();
    const auto& given = scenario_.activity;
    return draw < (given.empty() ? own_probability : given[given.size() == 1 ? 0 : slot]);
  }

  double squared_distance(Point a, Point b) const {
    double dx = std::abs(a.x_m - b.x_m), dy = std::abs(a.y_m - b.y_m);
    if (scenario_.wrap_around) {
      dx = std::min(dx, side_m_ - dx);
      dy = std::min(dy, side_m_ - dy);
    }
    return dx * dx + dy * dy;
  }

  // A cell is the set of points nearest its BS, which on the grid is a square.
  Point draw_position(Random& random, std::size_t cell) const {
    const Point centre = on_grid_ ? stations_[cell] : Point{side_m_ / 2, side_m_ / 2};
    for (int draw = 0; draw < most_draws; ++draw) {
      const Point place{centre.x_m + (random.uniform() - 0.5) * box_m_,
                        centre.y_m + (random.uniform() - 0.5) * box_m_};
      const double own = squared_distance(place, stations_[cell]);
      const auto nearer = [&](Point other) { return squared_distance(place, other) < own; };
      if (own >= scenario_.min_distance_m * scenario_.min_distance_m &&
          (on_grid_ || std::none_of(stations_.begin(), stations_.end(), nearer)))
        return place;
    }
    throw std::invalid_argument(detail::joined(
        "gave up placing a user in cell ", cell, " after ", most_draws,
        " draws: almost none of the cell is min_distance_m=", scenario_.min_distance_m,
        " from its BS; lower min_distance_m, raise area_km2 or spread the base stations"));
  }

  void set_mean_levels(Point place) {
    for (std::size_t bs = 0; bs < cells_; ++bs)
      mean_level_[bs] = scenario_.gain_at_1km_db * nepers_per_db -
                        scenario_.path_loss_exponent / 2 *
                            std::log(squared_distance(place, stations_[bs]) * 1e-6);
  }

  void draw_shadowing(Random& random, std::size_t cell) {
    static const detail::Normal normal;
    const double deviation = scenario_.shadowing_db * nepers_per_db;
    for (int draw = 0; draw < most_draws; ++draw) {
      const double own = level_[cell] = mean_level_[cell] + deviation * normal(random);
      bool acceptable = own <= 0;
      for (std::size_t bs = 0; acceptable && bs < cells_; ++bs)
        if (bs != cell)
          acceptable = (level_[bs] = mean_level_[bs] + deviation * normal(random)) <= own;
      if (acceptable) return;
    }
    throw std::invalid_argument(detail::joined(
        "gave up redrawing the shadowing of a user in cell ", cell, " after ", most_draws,
        " draws: its own BS was never the strongest with a gain of at most 1; check that "
        "gain_at_1km_db is a negative gain and not a loss, and raise min_distance_m"));
  }

  const Scenario& scenario_;
  detail::Worker& worker_;
  const std::size_t cells_;
  const double side_m_;
  const bool on_grid_;
  const double box_m_;  // side of the square that positions are drawn from
  std::vector<Point> stations_;
  std::vector<double> mean_level_, level_;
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
  detail::run_in_parallel(networks, 40.0 * double(size), execution, [&](detail::Worker& worker) {
    Sampler sampler(scenario, worker);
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
