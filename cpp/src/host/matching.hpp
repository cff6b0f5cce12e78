// The linear assignment problem, by shortest augmenting paths.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace powernet::detail {

class Matching {
 public:
  explicit Matching(int most_columns)
      : column_of_(most_columns),
        row_of_(most_columns),
        reached_from_(most_columns),
        order_(most_columns),
        row_price_(most_columns),
        column_price_(most_columns),
        distance_(most_columns) {}

  /// Each row's own column, at the least total of the finite `costs`, [row, column]. There are no
  /// more rows than columns. The result lasts until the next call.
  const int* cheapest(const double* costs, int rows, int columns) {
    std::fill(row_of_.begin(), row_of_.end(), -1);
    std::fill(column_price_.begin(), column_price_.end(), 0);
    for (int row = 0; row < rows; ++row) add(row, costs, columns);
    return column_of_.data();
  }

 private:
  /// Dijkstra's search from a new row to the nearest free column, on costs less the prices.
  void add(int new_row, const double* costs, int columns) {
    std::iota(order_.begin(), order_.end(), 0);
    std::fill(distance_.begin(), distance_.end(), INFINITY);
    row_price_[new_row] = 0;
    int visited = 0, column = -1;
    double reach = 0;
    for (int row = new_row; row >= 0; row = row_of_[column]) {
      const double offset = reach - row_price_[row];
      int nearest = visited;
      reach = INFINITY;
      for (int i = visited; i < columns; ++i) {
        const int to = order_[i];
        const double through = offset + costs[row * columns + to] - column_price_[to];
        reached_from_[to] = through < distance_[to] ? row : reached_from_[to];
        distance_[to] = std::min(distance_[to], through);
        nearest = distance_[to] < reach ? i : nearest;
        reach = std::min(reach, distance_[to]);
      }
      std::swap(order_[visited], order_[nearest]);
      column = order_[visited++];
    }
    row_price_[new_row] = reach;
    for (int i = 0; i + 1 < visited; ++i) {
      const double slack = reach - distance_[order_[i]];
      column_price_[order_[i]] -= slack;
      row_price_[row_of_[order_[i]]] += slack;
    }
    for (int row = -1; row != new_row; std::swap(column, column_of_[row]))
      row = row_of_[column] = reached_from_[column];
  }

  std::vector<int> column_of_, row_of_, reached_from_;
  std::vector<int> order_;  // the visited columns come first
  std::vector<double> row_price_, column_price_, distance_;
};

}  // namespace powernet::detail
