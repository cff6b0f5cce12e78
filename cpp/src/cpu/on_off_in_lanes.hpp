// The on/off search for small, weak interference channels, with a network in each vector lane. It
// finishes the networks whose best pattern is a fixed point of the iteration.
#pragma once

#include "cpu/channels_in_lanes.hpp"
#include "cpu/interrupt.hpp"
#include "kernel/link/on_off.hpp"

namespace powernet::detail {
namespace {

template <class Real>
class OnOffInLanes : public ChannelsInLanes<Real> {
  using Base = ChannelsInLanes<Real>;
  using Base::each_pair, Base::evaluate, Base::most_users, Base::users_, Base::signal_,
      Base::coupling_;
  using Base::power_, Base::sinr_at_limit_, Base::wanted_, Base::disturbance_;
  using typename Base::One, typename Base::Vector, typename Base::Mask, typename Base::Math,
      typename Base::Two;
  static_assert(most_users == OnOffRules::few_users);
  /// Over the noise. A product of `most_users` such terms fits float32.
  static constexpr Real most_heard = 200;

 public:
  static bool serves(const Task<Real>& task) {
    return task.searches && task.stops && Base::fit(task);
  }

  explicit OnOffInLanes(const Task<Real>& task) : Base(task) {}

  /// Of `count` networks from `first` on. Gives a bit for each that it has finished.
  unsigned solve(std::int64_t first, int count, Findings*, Pacer&) {
    const Mask weak = this->load(first, count, Real(OnOffRules::weak_snr), most_heard);
    if (!some(weak)) return 0;
    for (int i = 0; i < users_; ++i)
      power_[i] = One::splat(1), promise_[i] = signal_[i], best_on_[i] = Vector{};
    const Vector all_on = nats_of(evaluate());
    best_ = One::splat(1);
    search_patterns<Real>(*this, weak, OnOffRules::seeds_of_few);
    for (int i = 0; i < users_; ++i) power_[i] = best_on_[i];
    const Mask suffices(nats_of(evaluate()) > all_on * Real(OnOffRules::clear_win));
    const unsigned finished = (weak && suffices && is_fixed_point()).bits() & ((1u << count) - 1);
    this->store(first, finished, One::splat(1), One::splat(1));
    return finished;
  }

  /// Of equals, the first.
  struct Choice {
    Vector value{}, user{};

    POWERNET_INLINE void offer(int its_user, Vector its_value) {
      user = its_value > value ? One::splat(Real(its_user)) : user;
      value = One::max(its_value, value);
    }
  };

  // For search_patterns. A pattern's value is the product of 1 + SINR.

  POWERNET_INLINE Choice switch_all_off() {
    Choice choice;
    for (int i = 0; i < users_; ++i) choice.offer(i, promise_[i]), power_[i] = Vector{};
    product_ = One::splat(1);
    return choice;
  }

  POWERNET_INLINE Mask flip(Mask these, const Choice& choice) {
    for (int i = 0; i < users_; ++i)
      power_[i] = (these && Mask(choice.user == Real(i))).blend(1 - power_[i], power_[i]);
    const Vector before = product_;
    product_ = evaluate();
    return these && Mask(product_ > before);
  }

  POWERNET_INLINE Vector value() const { return product_; }

  /// Numerators and denominators are multiplied apart, which takes one division a user.
  POWERNET_PHASE Choice best_flip() const {
    const int users = users_;
    const Two one = Math::splat(1);
    Choice choice;
    each_pair([&](int a, int b) INLINED {
      const Two on{{power_[a], power_[b]}}, own = Two{{sinr_at_limit_[a], sinr_at_limit_[b]}} + one;
      const Two way = one - on - on;
      Two with = Math::where_positive(on, one, own), without = Math::where_positive(on, own, one);
      const Vector* row = coupling_;
#pragma GCC unroll 2
      for (int i = 0; i < users; ++i, row += users) {
        const Two heard =
            Math::fma({{row[a], row[b]}}, way, Math::splat(Lanes<Real>(disturbance_[i])));
        with = with * (heard + Lanes<Real>(wanted_[i]));
        without = without * heard;
      }
      const Two after = with / without;
      choice.offer(a, signal_[a] > 0 ? after.part[0] : Vector{});
      choice.offer(b, signal_[b] > 0 ? after.part[1] : Vector{});
    });
    return choice;
  }

  POWERNET_INLINE bool end_climb(Vector first) {
    const Mask better(product_ > best_);
    best_ = better.blend(product_, best_);
    for (int i = 0; i < users_; ++i) {
      promise_[i] = (Mask(power_[i] > 0) || Mask(first == Real(i))).blend(Vector{}, promise_[i]);
      best_on_[i] = better.blend(power_[i], best_on_[i]);
    }
    return true;
  }

 private:
  static POWERNET_INLINE Vector nats_of(Vector product) { return One::log(product, product - 1); }

  /// Whether everybody who is on gains more by its last unit of power than the others lose.
  POWERNET_INLINE Mask is_fixed_point() const {
    Vector lambda[most_users], price[most_users];
    for (int i = 0; i < users_; ++i) {
      lambda[i] = wanted_[i] / (wanted_[i] + disturbance_[i]);
      price[i] = lambda[i] / disturbance_[i];
    }
    Mask fixed = true;
    for (int j = 0; j < users_; ++j) {
      Vector cost{};
      for (int i = 0; i < users_; ++i) cost = One::fma(coupling_[i * users_ + j], price[i], cost);
      fixed = fixed && Mask(lambda[j] >= cost * power_[j]);
    }
    return fixed;
  }

  Vector product_, best_, best_on_[most_users], promise_[most_users];
};

}  // namespace
}  // namespace powernet::detail
