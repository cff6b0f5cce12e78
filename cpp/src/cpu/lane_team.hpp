// A network in each vector lane of one core, a few pilots at a time. kernel/common/team.hpp
// describes the interface, and pilot_block.hpp the layout.
#pragma once

#include "cpu/pilot_block.hpp"

namespace powernet::detail {
namespace {

/// Outside each_block, it is one block of all the pilots, whose set() obeys where().
template <class RealType>
class LaneTeam : public PilotBlock<RealType, 0, 1> {
  using Block = PilotBlock<RealType, 0, 1>;
  using Vector = typename Block::Vector;
  using Sums = PartialSums<RealType>;

 public:
  POWERNET_TYPES_OF(Block);
  static constexpr int lanes = Simd<Real>::lanes;

  static std::size_t workspace_size(int cells, int columns) {
    return sizeof(CellRows<Real>) / sizeof(Real) +
           std::size_t(lanes * columns * record_size(cells));
  }

  LaneTeam(int cells, int columns, Real* workspace)
      : Block(cells, 0, columns, reinterpret_cast<CellRows<Real>*>(workspace),
              reinterpret_cast<Vector*>(workspace + workspace_size(cells, 0))),
        block_pilots_(1 + block_bytes / (record_size(cells) * vector_bytes)) {}

  /// Whether blocks are compiled apart for it: the grids of 2 x 2 and 3 x 3 cells.
  static constexpr bool is_unrolled(int cells) {
#if defined(__x86_64__) && !defined(__AVX2__)
    if (cells) return false;  // too few such processors remain for the time to compile
#endif
    return cells == 4 || (cells == 9 && Simd<Real>::single);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    if constexpr (is_unrolled(4))
      if (cells() == 4) return each<PilotBlock<Real, 4, vector_bytes == 64 ? 4 : 2>>(visit);
    if constexpr (is_unrolled(9))
      if (cells() == 9) return each<PilotBlock<Real, 9, 3>>(visit);
    each<Block>(visit);
  }

  template <class Array>
  POWERNET_INLINE void set(Array array, int n, Value x) const {
    Block::set(array, n, select(reached_, x, this->get(array, n)));
  }

  POWERNET_INLINE void sum_cells(Cell array) const {
    CellRows<Real>& rows = *this->of_cells_;
    for (int n = 0; n < cells(); ++n) {
      rows.arrays[int(array)][n] =
          Sums::total([&](int i) INLINED { return rows.partial_sums[i][n]; });
#pragma GCC unroll 4
      for (auto& sums : rows.partial_sums) sums[n] = Vector{};
    }
  }

  POWERNET_INLINE Scalar total(Own array) const { return add_up(array, SumOfTerms{}); }
  POWERNET_INLINE Scalar total_log1p(Own array) const { return add_up(array, SumOfLog1p<Real>{}); }
  POWERNET_INLINE void sync() const {}

  template <class Body>
  POWERNET_INLINE void where(Mask mask, Body body) const {
    const Mask outer = reached_;
    if (!some(outer && mask)) return;
    reached_ = outer && mask;
    body();
    reached_ = outer;
  }

  /// Call visit(lane) for each that where() has reached.
  template <class Visit>
  POWERNET_INLINE void each_lane(Visit visit) const {
    for (unsigned left = reached_.bits(); left; left &= left - 1) visit(__builtin_ctz(left));
  }

  POWERNET_INLINE int cells() const { return this->cells_; }
  POWERNET_INLINE int columns() const { return this->end_; }
  /// A user's vector is at its slot, counted from the first of a row.
  POWERNET_INLINE int slot(int cell, int column) const {
    return column * record_size(cells()) + cell;
  }
  POWERNET_INLINE Vector* first_of(int row) const { return this->records_ + row * cells(); }

 private:
  /// A block stays in the L1 cache from stage to stage. Several pilots hide each other's latency.
  static constexpr int block_bytes = 16384;

  template <class AnyBlock, class Visit>
  POWERNET_INLINE void each(Visit visit) const {
    for (int begin = 0, end; begin < columns(); begin = end) {
      end = begin + block_pilots_ < columns() ? begin + block_pilots_ : columns();
      visit(AnyBlock(cells(), begin, end, this->of_cells_, this->records_));
    }
  }

  template <class OverCells>
  POWERNET_PHASE Scalar add_up(Own array, OverCells over_cells) const {
    Vector sums[Sums::count] = {};
    each_block([&](const auto& block) INLINED { block.add_up(array, over_cells, sums); });
    return Scalar(Sums::total([&](int i) INLINED { return sums[i]; }));
  }

  int block_pilots_;
  mutable Mask reached_ = true;
};

}  // namespace
}  // namespace powernet::detail
