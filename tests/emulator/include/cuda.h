// The part of the CUDA driver that the back end looks up.
#pragma once

#include <dlfcn.h>

enum CUresult { CUDA_SUCCESS = 0, CUDA_ERROR_UNKNOWN = 999 };
using CUdevice = int;
using CUcontext = struct CUctx_st*;

CUresult cuDeviceGet(CUdevice* device, int ordinal);
CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device);
CUresult cuDevicePrimaryCtxRelease_v2(CUdevice device);
CUresult cuCtxPushCurrent_v2(CUcontext context);
CUresult cuCtxPopCurrent_v2(CUcontext* context);
CUresult cuCtxGetId(CUcontext context, unsigned long long* id);

namespace emulator {
void* driver_function(const char* name);
}

#define dlopen(library, flags) dlopen(nullptr, flags)
#define dlsym(library, name) emulator::driver_function(name)
