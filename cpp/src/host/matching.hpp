// The linear assignment problem, by shortest augmenting paths, four columns at a time.
#pragma once

#include <cstdint>
#include <vector>

namespace powernet::detail {

typedef float Floats __attribute__((vector_size(16)));
typedef std::int32_t Integers __attribute__((vector_size(16)));
constexpr int lanes_of_floats = sizeof(Floats) / sizeof(float);

/// How many Floats hold so many numbers.
constexpr int vectors_for(int count) { return (count + lanes_of_floats - 1) / lanes_of_floats; }

/// Rows come one at a time, and each gets a column of its own. The total cost is then the least
/// possible, to about four digits.
class Matching {
 public:
  /// At most 1,024.
  explicit Matching(int columns) : blocks_(vectors_for(columns)), matches_(columns) {}

  /// Begin again, with no column on offer.
  void clear() {
    for (Block& block : blocks_) block.price = Floats{}, block.is_withheld = Integers{} - 1;
  }

  void offer(int column) {
    block_of(column).is_withheld[lane_of(column)] = 0;
    matches_[column] = {};
  }

  /// The row that has an offered column, or -1.
  int row_of(int column) const { return matches_[column].row; }

  /// Dijkstra's search to the nearest free column, on costs less the prices. There must be one. The
  /// `costs` must be finite, and last until clear().
  void add(int row, const Floats* costs) {
    for (Block& block : blocks_)
      block.distance = Floats{} + far, block.is_closed = block.is_withheld;
    int column = -1;
    Floats reach{}, offset{};
    for (const Floats* of_row = costs; of_row; of_row = matches_[column].costs) {
      Floats nearest = Floats{} + far;
      Integers numbers{0, 1, 2, 3};
      for (Block& block : blocks_) {
        // A closed column's numbers become NaN, which loses every comparison.
        block.is_closed |= numbers == column;
        const auto through = Floats(Integers(*of_row++ - block.price + offset) | block.is_closed);
        const Floats distance = least(through, block.distance);
        block.reached_from =
            Integers(distance) == Integers(block.distance) ? block.reached_from : column;
        block.distance = distance;
        // With the column in a distance's last bits, one minimum finds both.
        nearest = least(
            Floats((Integers(block.distance) & ~column_bits) | numbers | block.is_closed), nearest);
        numbers += lanes_of_floats;
      }
      nearest = least(nearest, Floats{nearest[2], nearest[3], nearest[0], nearest[1]});
      nearest = least(nearest, Floats{nearest[1], nearest[0], nearest[3], nearest[2]});
      column = Integers(nearest)[0] & column_bits;
      reach = Floats(Integers(nearest) & ~column_bits);
      offset = reach + (block_of(column).price[lane_of(column)] - matches_[column].cost);
    }

    for (Block& block : blocks_) block.price += least(block.distance - reach, Floats{});
    // Each column on the path takes the row of the one before, and the first takes the new row.
    for (int before; column >= 0; column = before) {
      before = block_of(column).reached_from[lane_of(column)];
      Match& match = matches_[column] = before < 0 ? Match{costs, row} : matches_[before];
      match.cost = match.costs[unsigned(column) / lanes_of_floats][lane_of(column)];
    }
  }

 private:
  struct Block {
    Floats price, distance;
    Integers reached_from, is_withheld, is_closed;
  };
  struct Match {
    const Floats* costs = nullptr;
    int row = -1;
    float cost = 0;
  };
  static constexpr float far = 1e38f;
  static constexpr int column_bits = 1023;

  Block& block_of(int column) { return blocks_[unsigned(column) / lanes_of_floats]; }
  static unsigned lane_of(int column) { return unsigned(column) % lanes_of_floats; }
  static Floats least(Floats a, Floats b) { return a < b ? a : b; }

  std::vector<Block> blocks_;
  std::vector<Match> matches_;  // of each column
};

}  // namespace powernet::detail
