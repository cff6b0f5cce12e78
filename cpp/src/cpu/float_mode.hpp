// The processor's floating-point mode, set for a scope.
#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace powernet::detail {

class FloatMode {
 public:
#if defined(__x86_64__)
  /// Round to nearest, trap nothing, and flush denormal results: decaying powers would make them
  /// slow. Denormal inputs keep their value, since a caller's weights may be that small.
  static constexpr std::uint64_t for_kernels = 0x9f80;
  static std::uint64_t current() { return _mm_getcsr(); }
  static void apply(std::uint64_t mode) { _mm_setcsr(unsigned(mode)); }
#elif defined(__aarch64__)
  /// Flushing here would take the inputs too.
  static constexpr std::uint64_t for_kernels = 0;
  static std::uint64_t current() {
    std::uint64_t mode;
    asm volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
  }
  static void apply(std::uint64_t mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#else
  static constexpr std::uint64_t for_kernels = 0;
  static std::uint64_t current() { return 0; }
  static void apply(std::uint64_t) {}
#endif

  explicit FloatMode(std::uint64_t mode) : before_(current()) { apply(mode); }
  ~FloatMode() { apply(before_); }
  FloatMode(const FloatMode&) = delete;
  FloatMode& operator=(const FloatMode&) = delete;

 private:
  std::uint64_t before_;
};

}  // namespace powernet::detail
