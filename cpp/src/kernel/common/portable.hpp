// Marks for code that both the CPU kernels and nvcc compile.
#pragma once

#include <type_traits>

// Inlining is forced so that no copy built for one instruction set can be linked into another.
// INLINED does so for lambdas.
// A phase is a pass over a network: a function of its own on a CPU, and inlined on a GPU.
#ifdef __CUDACC__
#define POWERNET_INLINE __device__ __forceinline__
#define POWERNET_ANYWHERE __host__ __device__ __forceinline__
#define POWERNET_PHASE __device__ __forceinline__
#define POWERNET_NO_INLINE __device__ __noinline__
#define INLINED
#define POWERNET_UNROLL _Pragma("unroll")
#define POWERNET_NO_UNROLL _Pragma("unroll 1")
#else
#define POWERNET_INLINE inline __attribute__((always_inline))
#define POWERNET_ANYWHERE POWERNET_INLINE
#define POWERNET_PHASE __attribute__((noinline))
#define POWERNET_NO_INLINE POWERNET_PHASE
#define INLINED __attribute__((always_inline))
#define POWERNET_UNROLL
#define POWERNET_NO_UNROLL
#endif

namespace powernet::detail {

/// Run `body` in a function of its own, which is compiled once however often it is called. It must
/// capture by value: on a GPU, a reference would move its target from registers to the stack.
template <class Body>
POWERNET_NO_INLINE auto out_of_line(Body body) {
#ifdef __CUDACC__
  static_assert(sizeof body <= 128, "nvcc copies a larger one through the stack");
#endif
  return body();
}

/// nvcc works out before a loop all that it can, and holds it in registers however seldom it is
/// used. What follows from this value stays where it is written.
template <class T>
POWERNET_INLINE T afresh(T x) {
#ifdef __CUDACC__
  if constexpr (std::is_same_v<T, float>)
    asm volatile("" : "+f"(x));
  else if constexpr (std::is_same_v<T, double>)
    asm volatile("" : "+d"(x));
  else if constexpr (sizeof x == 4)
    asm volatile("" : "+r"(x));
  else
    asm volatile("" : "+l"(x));
#endif
  return x;
}

}  // namespace powernet::detail
