// Marks for code that both the CPU kernels and nvcc compile.
#pragma once

// Inlining is forced so that no copy built for one instruction set can be linked into another.
#ifdef __CUDACC__
#define POWERNET_INLINE __device__ __forceinline__
#define POWERNET_PHASE __device__ __forceinline__
#define POWERNET_LAMBDA
#else
#define POWERNET_INLINE inline __attribute__((always_inline))
#define POWERNET_PHASE __attribute__((noinline))
#define POWERNET_LAMBDA __attribute__((always_inline))
#endif
