// The classic WMMSE from full power on small interference channels, with a network in each lane.
#pragma once

#include "cpu/channels_in_lanes.hpp"
#include "cpu/cpu_member.hpp"
#include "cpu/interrupt.hpp"
#include "cpu/sums.hpp"
#include "kernel/method/wmmse.hpp"
#include "kernel/objective/sum_rules.hpp"

namespace powernet::detail {
namespace {

/// Two users in each lane, as a method reads a team. Their pilots are 1.
template <class RealType>
struct TwoUsers {
  using Real = RealType;
  using Math = PackMath<Real, 2>;
  using Value = typename Math::Value;
  using Scalar = Lanes<Real>;
  using Count = int;
  using Mask = LaneMask<Real>;

  POWERNET_INLINE Value get(Shared array, int) const {
    return array == Shared::data ? power : Math::splat(1);
  }
  POWERNET_INLINE Value get(Own array, int) const {
    return array == Own::drive ? slope : Math::splat(1);
  }

  Value power, slope;
};

template <class Real>
class WmmseInLanes : public ChannelsInLanes<Real> {
  using Base = ChannelsInLanes<Real>;
  using Pair = TwoUsers<Real>;
  using Base::most_users, Base::task_, Base::users_, Base::signal_, Base::coupling_;
  using Base::power_, Base::sinr_at_limit_, Base::wanted_, Base::disturbance_;
  using typename Base::One, typename Base::Vector, typename Base::Mask, typename Base::Math,
      typename Base::Two;
  /// Over the noise. A product of so many terms of 1 + SINR fits float32.
  static constexpr Real most_heard = Real(1e9);
  static constexpr int terms_together = 4;

 public:
  static bool serves(const Task<Real>& task) {
    const Settings& settings = task.settings;
    return settings.method == Method::wmmse && settings.init == Init::full &&
           settings.max_iter < 1 << 24 && Base::fit(task);
  }

  explicit WmmseInLanes(const Task<Real>& task) : Base(task) {}

  /// Of `count` networks from `first` on. Gives a bit for each that it has finished.
  unsigned solve(std::int64_t first, int count, Findings* findings, Pacer& pacer) {
    const Mask fits = this->load(first, count, most_heard, most_heard);
    if (!some(fits)) return 0;
    for (int i = 0; i < users_; ++i) power_[i] = One::splat(1);
    this->evaluate();
    Mask moving = fits;
    Vector value = sum_se(), iterations{};
    for (int i = 0; i < task_.settings.max_iter && some(moving) && !pacer.stopped_after(0); ++i) {
      step(moving);
      this->evaluate();
      iterations += moving.blend(One::splat(1), Vector{});
      if (!task_.stops) continue;
      const Lanes<Real> now(sum_se()), change = Rules<Math>::size_of(now - Lanes<Real>(value));
      moving = moving && !has_settled(task_, Loaded<Pair>(), now, change, Mask(false));
      value = now.each;
    }
    const unsigned finished = fits.bits() & ((1u << count) - 1);
    this->store(first, finished, iterations, moving.blend(Vector{}, One::splat(1)));
    if (const unsigned unconverged = finished & moving.bits();
        unconverged && findings && task_.stops)
      CpuMember::add(findings->unconverged, unsigned(__builtin_popcount(unconverged)));
    return finished;
  }

 private:
  POWERNET_PHASE void step(Mask moving) {
    const int users = users_;
    Vector price[most_users];
    for (int i = 0; i < users; ++i)
      price[i] = One::divide(power_[i] * sinr_at_limit_[i], wanted_[i] + disturbance_[i]);
    this->each_pair([&](int a, int b) INLINED {
      Two cost{{signal_[a] * price[a], signal_[b] * price[b]}};
      const Vector* row = coupling_;
#pragma GCC unroll 2
      for (int i = 0; i < users; ++i, row += users)
        cost = Math::fma({{row[a], row[b]}}, {{price[i], price[i]}}, cost);
      const Pair pair{{{power_[a], power_[b]}}, {{sinr_at_limit_[a], sinr_at_limit_[b]}}};
      const Two next =
          select(moving, Wmmse<Pair>::data(pair, 0, StepCost<Two>{cost, {}}), pair.power);
      power_[a] = next.part[0], power_[b] = next.part[1];
    });
  }

  POWERNET_INLINE Vector sum_se() const {
    Vector nats{};
    for (int first = 0; first < users_; first += terms_together) {
      const int count = users_ - first < terms_together ? users_ - first : terms_together;
      nats += SumOfLog1p<Real>()(
          count, [&](int i) INLINED { return power_[first + i] * sinr_at_limit_[first + i]; });
    }
    return nats * task_.se_per_nat;
  }
};

}  // namespace
}  // namespace powernet::detail
