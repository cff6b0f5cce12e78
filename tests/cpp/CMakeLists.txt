function(powernet_add_test name)
  add_executable(${name} ${name}.cpp)
  powernet_configure(${name})
  target_link_libraries(${name} PRIVATE ${ARGN})
  add_test(NAME ${name} COMMAND ${name})
endfunction()

powernet_add_test(test_core powernet)
