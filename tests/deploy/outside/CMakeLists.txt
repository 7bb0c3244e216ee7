# A user's project. The test adds the example's source, and a way to get rvsm from the manual.
cmake_minimum_required(VERSION 3.22)
project(outside CXX)
add_executable(robot first_map.cc)
include(get_rvsm.cmake)
