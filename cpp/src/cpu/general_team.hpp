// cpu_team.hpp's team, which can also hold a coupling matrix: by rows, since sorting it by
// diagonals would take longer than its solve. kernel/common/team.hpp describes the interface.
#pragma once

#include "cpu/cpu_rows.hpp"
#include "cpu/cpu_team.hpp"

namespace powernet::detail {
namespace {

template <class RealType>
class GeneralTeam : public CpuTeam<RealType, 2, true> {
  using Base = CpuTeam<RealType, 2, true>;
  using Base::cells_, Base::lanes, Base::tile;
  using typename Base::One, typename Base::Vector;

 public:
  using Base::Base;
  using Real = RealType;
  using Base::padded;
  using typename Base::Math, typename Base::Value;
  using Rows = CpuRows<Real>;

  /// An iteration on `aps` APs takes as long as one on that many more cells.
  POWERNET_INLINE bool interrupted(int aps = 0) const {
    return this->pacer_->stopped_after((cells_ + 4 * aps) * this->slots_);
  }

  POWERNET_INLINE Real* spare_memory() const { return this->row(Extra{0}); }

  POWERNET_INLINE Value gather(Own array, const int* slots) const {
    return Rows::gather(this->row(array), slots);
  }

  template <class Visit>
  POWERNET_INLINE void each_block(Visit visit) const {
    visit(*this);
  }

  POWERNET_PHASE GainRange<Real> load_coupling(const Real* gains) const {
    const GeneralTeam team = *this;
    const int users = cells_, whole = users / lanes * lanes;
    const Real* limit_mw = team.row(Own::limit_mw);
    Vector numbers, invalid{}, largest_gain{}, largest_snr{};
    for (int lane = 0; lane < lanes; ++lane) numbers[lane] = Real(whole + lane);
    team.each_tile(
        [&](int n) INLINED { Math::store(team.tile_of(Direction::incoming, n), Math::splat(0)); });
    for (int rx = 0; rx < users && !this->pacer_->stopped_after(users); ++rx, gains += users) {
      Real* out = team.heard_by(rx);
      const auto take = [&](Vector gain, int n) INLINED {
        const Vector b = gain * One::load(limit_mw + n);
        One::store(out + n, b);
        invalid = gain >= 0 ? invalid : One::splat(1);
        largest_gain = One::max(gain, largest_gain);
        largest_snr = One::max(b, largest_snr);
      };
      One::store(out + team.padded() - lanes, Vector{});
      for (int n = 0; n < whole; n += lanes) take(One::load(gains + n), n);
      if (whole < users) {
        Vector rest{};
        if (whole + lanes <= (users - rx) * users)
          rest = numbers < Real(users) ? One::load(gains + whole) : rest;
        else
          for (int n = whole; n < users; ++n) rest[n - whole] = gains[n];
        take(rest, whole);
      }
      team.tile_of(Direction::incoming, rx / tile * tile)[rx % tile] = gains[rx] * limit_mw[rx];
      out[rx] = 0;
    }
    return {One::largest(invalid) == 0, One::largest(largest_gain), One::largest(largest_snr)};
  }

  POWERNET_INLINE Value cross_snr(int rx, int n) const { return Math::load(heard_by(rx) + n); }
  POWERNET_INLINE Real cross_element(int rx, int tx) const { return heard_by(rx)[tx]; }

  /// Anything in the padding.
  POWERNET_INLINE Value cross_product(Direction direction, Shared vector, int n) const {
    const Real* factors = this->row(vector);
    if (direction == Direction::incoming)
      return {{along_rows(factors, n), along_rows(factors, n + lanes)}};
    Value even = Math::splat(0), odd = even;
    int rx = 0;
    for (; rx + 1 < cells_; rx += 2) {
      even = Math::fma(cross_snr(rx, n), Math::splat(factors[rx]), even);
      odd = Math::fma(cross_snr(rx + 1, n), Math::splat(factors[rx + 1]), odd);
    }
    return (rx < cells_ ? Math::fma(cross_snr(rx, n), Math::splat(factors[rx]), even) : even) + odd;
  }

 private:
  /// In the room of the outgoing gains.
  POWERNET_INLINE Real* heard_by(int rx) const {
    return this->tile_of(Direction::outgoing, 0) + std::ptrdiff_t(rx) * padded();
  }

  POWERNET_PHASE Vector along_rows(const Real* factors, int first) const {
    if (first >= cells_) return Vector{};
    Vector sums[lanes];
    const Real* from[lanes];
#pragma GCC unroll 16
    for (int i = 0; i < lanes; ++i)
      sums[i] = Vector{}, from[i] = heard_by(first + i < cells_ ? first + i : first);
    for (int n = 0; n < cells_; n += lanes) {
      const Vector some = One::load(factors + n);
#pragma GCC unroll 16
      for (int i = 0; i < lanes; ++i) sums[i] = One::fma(One::load(from[i] + n), some, sums[i]);
    }
    return One::totals(sums);
  }
};

}  // namespace

template <class Real>
constexpr bool is_general<GeneralTeam<Real>> = true;

}  // namespace powernet::detail
