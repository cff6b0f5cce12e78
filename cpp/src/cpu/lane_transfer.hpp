// Between the caller's arrays, where a network is contiguous, and a team that has one in each lane.
#pragma once

#include "cpu/cpu_member.hpp"
#include "cpu/lane_team.hpp"

namespace powernet::detail {
namespace {

/// One lane as a team of one network, for whatever goes a user at a time.
template <class RealType>
class OneLane : public CpuMember {
 public:
  using Real = RealType;
  using Math = typename LaneTeam<Real>::Math;

  POWERNET_INLINE OneLane(const LaneTeam<Real>& team, int lane) : team_(team), lane_(lane) {}

  POWERNET_INLINE int slot(int cell, int column) const { return team_.slot(cell, column); }
  POWERNET_INLINE Real& element(Own array, int n) const {
    return reinterpret_cast<Real*>(team_.first_of(row_of(array)) + n)[lane_];
  }
  template <class Each>
  POWERNET_INLINE auto own(const Each& x) const {
    return x[lane_];
  }

 private:
  const LaneTeam<Real>& team_;
  int lane_;
};

/// Whole vectors, by transposing them. That costs no more for all lanes than for one.
template <class Real>
class LaneTransfer {
  using Team = LaneTeam<Real>;
  using Scalar = typename Team::Scalar;
  using Mask = typename Team::Mask;
  using One = Simd<Real>;
  using Vector = typename One::Vector;
  static constexpr int lanes = One::lanes;

 public:
  static std::size_t workspace_size(int cells, int columns) {
    return std::size_t((lanes + 2) * (cells * cells * columns + lanes));
  }

  LaneTransfer(const Team& team, Real* workspace)
      : team_(team),
        users_(team.cells() * team.columns()),
        gains_(team.cells() * users_),
        seated_(workspace),
        user_slots_(reinterpret_cast<int*>(workspace + lanes * (gains_ + lanes))),
        gain_offsets_(user_slots_ + users_) {
    const int cells = team.cells();
    for (int i = 0, bs = 0; bs < cells; ++bs)
      for (int cell = 0; cell < cells; ++cell)
        for (int k = 0, d = cell < bs ? cell - bs + cells : cell - bs; k < team.columns();
             ++k, ++i) {
          gain_offsets_[i] = team.slot(bs, k) + d * cells;
          if (bs == 0) user_slots_[i] = team.slot(cell, k);
        }
    for (const Real*& source : sources_) source = seated_;
  }

  /// From now on `take_gains` reads these for a lane.
  POWERNET_INLINE void point_at(int lane, const Real* gains, Seating seating) {
    sources_[lane] = gains;
    if (!seating.pilots && gains_ >= lanes) return;
    // It needs at least a vector, and each user in its pilot's column.
    Real* out = seated_ + lane * (gains_ + lanes);
    sources_[lane] = out;
    __builtin_memset(out, 0, sizeof(Real) * std::size_t(gains_));
    for (int bs = 0; bs < team_.cells(); ++bs)
      for (int cell = 0; cell < team_.cells(); ++cell, out += team_.columns())
        for (int user = 0; user < seating.users; ++user) out[seating.column(cell, user)] = *gains++;
  }

  /// As they are. The range has no SNR yet.
  POWERNET_PHASE GainRange<Scalar, Mask> take_gains() const {
    Mask valid = true;
    Vector largest{}, *to = team_.first_of(first_gain_row);
    const auto take = [&](int first, int count) INLINED {
      Vector rows[lanes];
      const int* offsets = gain_offsets_ + first;
#pragma GCC unroll 16
      for (int i = 0; i < lanes; ++i) rows[i] = One::load(sources_[i] + first);
      One::transpose(rows);
#pragma GCC unroll 16
      for (int i = 0; i < lanes; ++i) {
        if (i < count) to[offsets[i]] = rows[i];
        valid = valid && Scalar(0) <= Scalar(rows[i]);
        largest = One::max(largest, rows[i]);
      }
    };
    if (gains_ < lanes)
      take(0, gains_);
    else
      each_vector(gains_, [&](int first) INLINED { take(first, lanes); });
    return {valid, Scalar(largest), 0};
  }

  /// Once the limits are in place. Gives the largest SNR.
  POWERNET_PHASE Scalar normalise_gains(Real inverse_noise_mw) const {
    Vector largest{};
    team_.each_block([&](const auto& block) INLINED {
      largest = One::max(block.normalise(inverse_noise_mw), largest);
    });
    return Scalar(largest);
  }

  /// To `out(lane)`, [cell, column], for each lane that where() has reached. False if too few.
  template <class Out>
  POWERNET_PHASE bool copy_out(Own array, Out out) const {
    if (users_ < lanes) return false;
    Real* to[lanes] = {};
    team_.each_lane([&](int lane) INLINED { to[lane] = out(lane); });
    const Vector* from = team_.first_of(row_of(array));
    each_vector(users_, [&](int first) INLINED {
      Vector rows[lanes];
#pragma GCC unroll 16
      for (int i = 0; i < lanes; ++i) rows[i] = from[user_slots_[first + i]];
      One::transpose(rows);
#pragma GCC unroll 16
      for (int lane = 0; lane < lanes; ++lane)
        if (to[lane]) One::store(to[lane] + first, rows[lane]);
    });
    return true;
  }

 private:
  /// Cover `count` numbers, of at least a vector. The last vector overlaps the one before.
  template <class Visit>
  static POWERNET_INLINE void each_vector(int count, Visit visit) {
    for (int first = 0; first < count; first += lanes)
      visit(first < count - lanes ? first : count - lanes);
  }

  const Team& team_;
  const int users_, gains_;  // of a network, empty slots included
  Real* const seated_;
  int *const user_slots_, *const gain_offsets_;  // in the caller's order
  const Real* sources_[lanes];
};

}  // namespace
}  // namespace powernet::detail
