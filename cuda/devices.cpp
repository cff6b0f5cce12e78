#include "devices.hpp"

#include <dlfcn.h>

#include "host/require.hpp"
#include "powernet/solve.hpp"
#include "runner.hpp"

namespace powernet {
namespace detail {
namespace {

std::string dotted(int version) { return joined(version / 1000, ".", version % 1000 / 10); }

/// Zero without a driver.
int driver_version() {
  int version = 0;
  check_cuda(cudaDriverGetVersion(&version), "reading the driver's version");
  return version;
}

[[noreturn]] void refuse(const std::string& why) {
  throw std::runtime_error("CUDA is not available: " + why);
}

int device_count() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver) {
    const int driver = driver_version();
    if (driver == 0) refuse("there is no NVIDIA driver");
    refuse(joined("the driver is for CUDA ", dotted(driver), ", and this build for CUDA ",
                  dotted(CUDART_VERSION), "; update the driver, or install again with CUDACXX ",
                  "naming the nvcc of an older toolkit, from 12.0 on"));
  }
  if (status == cudaErrorNoDevice || (status == cudaSuccess && count == 0))
    refuse("the driver finds no GPU; check CUDA_VISIBLE_DEVICES");
  check_cuda(status, "looking for a GPU");
  return count;
}

int attribute(cudaDeviceAttr which, int device) {
  int value = 0;
  check_cuda(cudaDeviceGetAttribute(&value, which, device), "reading the device's limits");
  return value;
}

/// Looked up and not linked, so that the library loads without a driver.
class Driver {
  template <class Function>
  static Function* find(const char* name) {
    static void* const library = dlopen("libcuda.so.1", RTLD_NOW);
    void* function = library ? dlsym(library, name) : nullptr;
    if (!function) refuse(joined("the driver lacks ", name));
    return reinterpret_cast<Function*>(function);
  }

 public:
#define POWERNET_FROM_DRIVER(member, name) decltype(&name) member = find<decltype(name)>(#name)
  POWERNET_FROM_DRIVER(get_device, cuDeviceGet);
  POWERNET_FROM_DRIVER(retain, cuDevicePrimaryCtxRetain);
  POWERNET_FROM_DRIVER(release, cuDevicePrimaryCtxRelease_v2);
  POWERNET_FROM_DRIVER(push, cuCtxPushCurrent_v2);
  POWERNET_FROM_DRIVER(pop, cuCtxPopCurrent_v2);
  POWERNET_FROM_DRIVER(get_id, cuCtxGetId);
};

const Driver& driver() {
  static const Driver functions;
  return functions;
}

/// The runtime numbers its errors as the driver does.
void check_driver(CUresult status) { check_cuda(cudaError_t(status), "selecting the device"); }

}  // namespace

void check_cuda(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  throw std::runtime_error(
      joined("CUDA failed while ", doing, ": ", cudaGetErrorString(status),
             status == cudaErrorLaunchTimeout
                 ? "; this GPU has a time limit for kernels, so lower max_iter or starts"
                 : ""));
}

Limits read_limits(int device) {
  return {attribute(cudaDevAttrComputeCapabilityMajor, device),
          attribute(cudaDevAttrComputeCapabilityMinor, device),
          attribute(cudaDevAttrMultiProcessorCount, device),
          attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin, device),
          attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio, device),
          attribute(cudaDevAttrMemoryPoolsSupported, device) != 0};
}

Selection::Selection(int device) : device_(device) {
  const int count = device_count();
  if (device == current_device) check_cuda(cudaGetDevice(&device_), "reading the current device");
  require(device_ >= 0 && device_ < count, "device cuda:", device_, " does not exist; there are ",
          count, ", numbered from 0");
  check_driver(driver().get_device(&handle_, device_));
  check_driver(driver().retain(&context_, handle_));
  const CUresult pushed = driver().push(context_);
  if (pushed != CUDA_SUCCESS) driver().release(handle_);
  check_driver(pushed);
}

// Neither call can fail after those above, and a finished solve should not be lost to one.
Selection::~Selection() {
  driver().pop(&context_);
  if (retained_) driver().release(handle_);
}

unsigned long long Selection::context_id() const {
  unsigned long long id = 0;
  check_driver(driver().get_id(context_, &id));
  return id;
}

std::string describe_cuda_build() {
  const int driver = driver_version();
  return joined("toolkit ", dotted(CUDART_VERSION), ", code for " POWERNET_CUDA_TARGETS "; ",
                driver ? "driver for CUDA " + dotted(driver) : "no driver");
}

std::string describe_cuda_device(int device) {
  const Limits limits = read_limits(device);
  cudaDeviceProp properties;
  check_cuda(cudaGetDeviceProperties(&properties, device), "reading the device's memory");
  return joined("compute capability ", limits.major, ".", limits.minor, ", ",
                limits.multiprocessors, " multiprocessors, ", properties.totalGlobalMem >> 20,
                " MiB, ", limits.most_shared_bytes >> 10, " KiB shared a block, ",
                limits.has_pools ? "" : "no ", "memory pools, ",
                attribute(cudaDevAttrKernelExecTimeout, device) ? "a" : "no", " time limit");
}

}  // namespace detail

std::vector<std::string> cuda_devices() {
  std::vector<std::string> names;
  for (int device = 0, count = detail::device_count(); device < count; ++device) {
    cudaDeviceProp properties;
    detail::check_cuda(cudaGetDeviceProperties(&properties, device), "reading the device's name");
    names.emplace_back(properties.name);
  }
  return names;
}

}  // namespace powernet
