# cmake -S examples -B build/examples -Dpowernet_DIR="$(powernet info --cmake-dir)"
cmake_minimum_required(VERSION 3.24)
project(powernet_examples CXX)

find_package(powernet REQUIRED)
add_executable(slot_loop slot_loop.cpp)
target_link_libraries(slot_loop PRIVATE powernet::powernet)
