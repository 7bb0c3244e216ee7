# A user's project. The test adds an example as main.cc, and a way to get rvsm from the manual.
cmake_minimum_required(VERSION 3.22)
project(outside CXX)
add_executable(robot main.cc)
include(get_rvsm.cmake)
