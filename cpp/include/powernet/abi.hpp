// Some compiler options change how the standard library lays out its types. A program and a library
// that differ in them would link, and then misread each other's structs. So such an option goes
// into the names that it affects, and the linker's error says how to build the library.
#pragma once

#include <cstddef>  // which defines the macros below

#if defined(_LIBCPP_VERSION)
#define POWERNET_LAYOUT __attribute__((abi_tag("needs_powernet_built_with_libcxx")))
#elif defined(_GLIBCXX_DEBUG) && !_GLIBCXX_USE_CXX11_ABI
#define POWERNET_LAYOUT \
  __attribute__((abi_tag("needs_powernet_built_with_GLIBCXX_DEBUG_and_GLIBCXX_USE_CXX11_ABI_0")))
#elif defined(_GLIBCXX_DEBUG)
#define POWERNET_LAYOUT __attribute__((abi_tag("needs_powernet_built_with_GLIBCXX_DEBUG")))
#elif defined(__GLIBCXX__) && !_GLIBCXX_USE_CXX11_ABI
#define POWERNET_LAYOUT \
  __attribute__((abi_tag("needs_powernet_built_with_GLIBCXX_USE_CXX11_ABI_0")))
#else
#define POWERNET_LAYOUT
#endif

// std::function differs between standard libraries, but not with libstdc++'s options.
#if defined(_LIBCPP_VERSION)
#define POWERNET_FUNCTION_LAYOUT POWERNET_LAYOUT
#else
#define POWERNET_FUNCTION_LAYOUT
#endif
