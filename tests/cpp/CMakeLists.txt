function(powernet_add_test name)
  add_executable(${name} ${name}.cpp)
  powernet_configure(${name})
  target_link_libraries(${name} PRIVATE ${ARGN})
  add_test(NAME ${name} COMMAND ${name})
endfunction()

powernet_add_test(test_core powernet_core)
powernet_add_test(test_masks powernet_core)
# It compares bits, and is about logic alone: optimised or sanitised, it takes far longer to build.
target_compile_options(test_masks PRIVATE -O0 -ffp-contract=off -fno-sanitize=all)
powernet_add_test(test_solver powernet)
powernet_add_test(test_cuda emulated_by_user emulated_others emulated_runtime powernet_core)

if(POWERNET_SANITIZE STREQUAL thread)
  add_executable(test_cuda_racy test_cuda.cpp)
  powernet_configure(test_cuda_racy)
  target_link_libraries(test_cuda_racy PRIVATE racy_by_user emulated_others emulated_runtime
    powernet_core)
  add_test(NAME test_cuda_missing_barrier_is_reported COMMAND test_cuda_racy)
  set_tests_properties(test_cuda_missing_barrier_is_reported PROPERTIES
    ENVIRONMENT TSAN_OPTIONS=halt_on_error=1 PASS_REGULAR_EXPRESSION "data race.*solve_by_user")
endif()
