// What a kernel has, for a host compiler. Each GPU thread is a fiber.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#define __global__
#define __shared__
#define __grid_constant__
#define __launch_bounds__(...)
#define threadIdx (emulator::thread())
// Turns the kernels' extern array into a function, so that each block has memory of its own.
#define dynamic_shared (*emulated_shared_memory())

double (*emulated_shared_memory())[];

struct dim3 {
  dim3(unsigned length = 1) : x(length) {}
  unsigned x;
};

extern dim3 blockIdx, blockDim, gridDim;

namespace emulator {

/// The running fiber's thread index.
dim3 thread();

/// Gives whether any thread of the block votes yes.
bool block_barrier(bool vote);
// Stricter than a GPU: the mask must be full, and all lanes must make the same kind of call.
void warp_barrier();
/// As on a GPU, these two order no memory.
double shuffle(unsigned mask, double value, unsigned source_lane);
unsigned ballot(unsigned mask, bool vote);

/// The float that is farthest from `exact` within `allowed`, on a side that `x` picks.
inline float worst(float x, double exact, double allowed) {
  std::uint32_t bits;
  std::memcpy(&bits, &x, sizeof x);
  const double error = (bits * 0x9e3779b1u) >> 31 ? allowed : -allowed;
  const float rounded = float(exact + error);
  if (std::abs(rounded - exact) <= allowed) return rounded;
  return std::nextafter(rounded, error > 0 ? -INFINITY : INFINITY);
}

inline double float_ulp(double x) {
  std::uint64_t bits;
  std::memcpy(&bits, &x, sizeof x);
  bits &= std::uint64_t{0x7ff} << 52;
  std::memcpy(&x, &bits, sizeof x);
  return x * 0x1p-23;
}

}  // namespace emulator

/// rcp.approx.ftz.f32, which the PTX manual gives one unit in the last place.
inline float approximate_reciprocal(float x) {
  const auto flushed = [](float y) { return std::abs(y) < 0x1p-126f ? std::copysign(0.f, y) : y; };
  const double exact = 1.0 / flushed(x);
  if (!std::isnormal(exact)) return float(exact);
  return flushed(emulator::worst(x, exact, emulator::float_ulp(exact)));
}

/// The programming guide gives it 2^-21.41 from 0.5 to 2, and three units elsewhere.
inline float emulated_logf(float x) {
  const double exact = std::log(double(x));
  if (!std::isfinite(exact)) return float(exact);
  const bool near_one = x >= 0.5f && x <= 2;
  return emulator::worst(x, exact, near_one ? std::exp2(-21.41) : 3 * emulator::float_ulp(exact));
}
#define __logf emulated_logf  // glibc has that name too

inline void __syncthreads() { emulator::block_barrier(false); }
inline int __syncthreads_or(int vote) { return emulator::block_barrier(vote); }
inline void __syncwarp() { emulator::warp_barrier(); }
inline unsigned __ballot_sync(unsigned mask, int vote) { return emulator::ballot(mask, vote); }
inline int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote) != 0; }

template <class Real>
Real __shfl_sync(unsigned mask, Real value, int lane) {
  return Real(emulator::shuffle(mask, value, unsigned(lane)));
}

template <class Real>
Real __shfl_xor_sync(unsigned mask, Real value, int distance) {
  return __shfl_sync(mask, value, int(threadIdx.x % 32) ^ distance);
}

template <class Real>
Real __shfl_down_sync(unsigned mask, Real value, unsigned distance) {
  const unsigned lane = threadIdx.x % 32;
  return __shfl_sync(mask, value, int(lane + distance < 32 ? lane + distance : lane));
}

inline unsigned atomicAdd(unsigned* target, unsigned amount) {
  return __atomic_fetch_add(target, amount, __ATOMIC_RELAXED);
}

// Fibers switch only at barriers, so nothing comes between the load and the store.
inline void atomicMin(unsigned long long* target, unsigned long long value) {
  if (value < __atomic_load_n(target, __ATOMIC_RELAXED))
    __atomic_store_n(target, value, __ATOMIC_RELAXED);
}
