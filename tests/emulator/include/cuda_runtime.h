// The part of the CUDA runtime that the back end uses, for a host compiler. Each GPU thread is a
// fiber, and the device has the limits of compute capability 7.5.
#pragma once

#include <cstddef>
#include <cstring>
#include <functional>

#define CUDART_VERSION 13000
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

enum cudaError_t {
  cudaSuccess = 0,
  cudaErrorInvalidValue = 1,
  cudaErrorMemoryAllocation = 2,
  cudaErrorInvalidConfiguration = 9,
  cudaErrorInsufficientDriver = 35,
  cudaErrorNoDevice = 100,
  cudaErrorInvalidDevice = 101,
  cudaErrorLaunchFailure = 719,
  cudaErrorUnknown = 999
};
enum cudaDeviceAttr {
  cudaDevAttrMaxGridDimX,
  cudaDevAttrMultiProcessorCount,
  cudaDevAttrMaxSharedMemoryPerBlockOptin,
  cudaDevAttrMemoryPoolsSupported
};
enum cudaFuncAttribute { cudaFuncAttributeMaxDynamicSharedMemorySize };
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
using cudaStream_t = struct CUstream_st*;
struct cudaDeviceProp {
  char name[256];
};
struct cudaLaunchConfig_t {
  dim3 gridDim, blockDim;
  std::size_t dynamicSmemBytes;
  cudaStream_t stream;
};

const char* cudaGetErrorString(cudaError_t status);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr which, int device);
cudaError_t cudaMemGetInfo(std::size_t* free_bytes, std::size_t* total_bytes);
cudaError_t cudaMalloc(void** block, std::size_t bytes);
cudaError_t cudaMallocAsync(void** block, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaFree(void* block);
cudaError_t cudaFreeAsync(void* block, cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);

namespace emulator {

/// The running fiber's thread index.
dim3 thread();
void barrier(bool whole_block);
/// Trade values inside the warp. As on a GPU, this orders no other memory.
double shuffle(unsigned mask, double value, unsigned source_lane);
cudaError_t allow_shared_bytes(void (*kernel)(), int bytes);
cudaError_t launch(const cudaLaunchConfig_t& config, void (*kernel)(),
                   const std::function<void()>& thread_body);

}  // namespace emulator

template <class... Parameters>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Parameters...), cudaFuncAttribute, int bytes) {
  return emulator::allow_shared_bytes(reinterpret_cast<void (*)()>(kernel), bytes);
}

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments... arguments) {
  static_assert((sizeof(Parameters) + ... + 0) <= 4096, "kernel parameters are limited to 4 kB");
  return emulator::launch(*config, reinterpret_cast<void (*)()>(kernel),
                          [&] { kernel(arguments...); });
}

inline void __syncthreads() { emulator::barrier(true); }
inline void __syncwarp() { emulator::barrier(false); }

template <class Real>
Real __shfl_sync(unsigned mask, Real value, int lane) {
  return Real(emulator::shuffle(mask, value, unsigned(lane)));
}

template <class Real>
Real __shfl_xor_sync(unsigned mask, Real value, int distance) {
  return __shfl_sync(mask, value, int(threadIdx.x % 32) ^ distance);
}

inline void atomicAdd(unsigned* target, unsigned amount) {
  __atomic_fetch_add(target, amount, __ATOMIC_RELAXED);
}

// Fibers switch only at barriers, so nothing comes between the load and the store.
inline void atomicMin(unsigned long long* target, unsigned long long value) {
  if (value < __atomic_load_n(target, __ATOMIC_RELAXED))
    __atomic_store_n(target, value, __ATOMIC_RELAXED);
}
