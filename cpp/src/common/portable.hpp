// Marks for code that both the CPU kernels and nvcc compile.
#pragma once

// Inlining is forced so that no copy built for one instruction set can be linked into another.
#ifdef __CUDACC__
#define POWERNET_INLINE __device__ __forceinline__
#define POWERNET_PHASE __device__ __forceinline__
#define POWERNET_LAMBDA
#define POWERNET_NO_UNROLL _Pragma("unroll 1")
#else
#define POWERNET_INLINE inline __attribute__((always_inline))
#define POWERNET_PHASE __attribute__((noinline))
#define POWERNET_LAMBDA __attribute__((always_inline))
#define POWERNET_NO_UNROLL
#endif
