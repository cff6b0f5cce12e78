# The CUDA back end on emulated devices. Linked before the core's archive, these objects define
# the back end's entry points, so the archive's own are never pulled in.
function(powernet_add_emulated name)
  add_library(${name} OBJECT ${ARGN})
  powernet_configure(${name})
  target_include_directories(${name} PUBLIC include .)
endfunction()

powernet_add_emulated(emulated_kernels kernels.cpp)
powernet_add_emulated(emulated_runtime device.cpp fibers.cpp ../../cuda/context.cpp
  ../../cuda/runner.cpp)
set_source_files_properties(fibers.cpp PROPERTIES COMPILE_OPTIONS "-fno-sanitize=all;-O2")

if(POWERNET_PYTHON)
  pybind11_add_module(_emulated NO_EXTRAS ../../cpp/python/module.cpp)
  powernet_configure(_emulated)
  target_compile_definitions(_emulated PRIVATE POWERNET_MODULE=_emulated)
  target_link_libraries(_emulated PRIVATE emulated_kernels emulated_runtime powernet_core)
endif()

# The same kernels with the first barrier of the sweep taken out.
set(sweep ${PROJECT_SOURCE_DIR}/cpp/src/schedule/sweep.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sweep})
file(READ ${sweep} source)
string(FIND "${source}" "team.sync();" barrier)
string(SUBSTRING "${source}" 0 ${barrier} before)
math(EXPR barrier "${barrier} + 12")
string(SUBSTRING "${source}" ${barrier} -1 after)
file(CONFIGURE OUTPUT racy/schedule/sweep.hpp CONTENT "${before}${after}" @ONLY)
powernet_add_emulated(racy_kernels kernels.cpp)
target_include_directories(racy_kernels BEFORE PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/racy)
