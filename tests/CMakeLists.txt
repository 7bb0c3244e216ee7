find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

add_custom_target(test_programs)  # All that the tests run.
add_dependencies(test_programs examples)

# Test code is compiled for a short build, and with its assertions.
function(rvsm_gtest target)
  add_executable(${target} ${ARGN})
  rvsm_configure(${target})
  target_compile_options(${target} PRIVATE -Og -UNDEBUG)
  target_compile_definitions(${target} PRIVATE RVSM_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
  target_link_libraries(${target} PRIVATE rvsm_sim GTest::gmock GTest::gtest_main hwy::hwy)
  add_dependencies(test_programs ${target})
  set(long "Overload.*:Crash.*:Uploading.*")  # The longest start first.
  set(seconds 900)
  if(CMAKE_CROSSCOMPILING)
    set(seconds 3600)  # In an emulator.
  endif()
  set(discovery DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT ${seconds})
  gtest_discover_tests(${target} TEST_FILTER ${long} ${discovery} COST 200)
  gtest_discover_tests(${target} TEST_FILTER -${long} ${discovery})
endfunction()

file(GLOB sources CONFIGURE_DEPENDS core/*.cc)
rvsm_gtest(rvsm_core_tests ${sources} support/box_world.cc support/memory_map.cc)
# It casts millions of rays.
set_source_files_properties(support/box_world.cc PROPERTIES COMPILE_OPTIONS -O2
  SKIP_UNITY_BUILD_INCLUSION ON)
if(NOT RVSM_BUILD_SERVER)
  return()
endif()

# Also used by the benchmarks.
add_library(rvsm_test_support STATIC support/memory_map.cc support/process.cc
  support/server_process.cc)
rvsm_configure(rvsm_test_support)
target_compile_options(rvsm_test_support PRIVATE -O1)
target_compile_definitions(rvsm_test_support PUBLIC RVSM_BINARY="$<TARGET_FILE:rvsm>")
target_link_libraries(rvsm_test_support PUBLIC rvsm_client rvsm_sim)
add_dependencies(rvsm_test_support rvsm)

# Preloaded into the server, it makes SIGKILL a power loss.
add_library(rvsm_power_loss MODULE support/power_loss.cc)
rvsm_configure(rvsm_power_loss)
target_compile_options(rvsm_power_loss PRIVATE -O1)
target_link_libraries(rvsm_power_loss PRIVATE ${ROCKSDB} ${CMAKE_DL_LIBS})

file(GLOB sources CONFIGURE_DEPENDS client/*.cc server/*.cc)
rvsm_gtest(rvsm_tests ${sources})
target_compile_definitions(rvsm_tests PRIVATE RVSM_POWER_LOSS="$<TARGET_FILE:rvsm_power_loss>")
if(NOT RVSM_MUTEX_ALLOWS_ASSERTIONS)
  target_compile_options(rvsm_tests PRIVATE -DNDEBUG)
endif()
add_dependencies(rvsm_tests rvsm_power_loss)
target_link_libraries(rvsm_tests PRIVATE rvsm_test_support rvsm_readers rvsm_server ${ROCKSDB})

add_executable(skipping_test support/skipping_test.cc)
target_link_libraries(skipping_test PRIVATE GTest::gtest_main)
add_dependencies(test_programs skipping_test)

# Only the linter reads this.
add_library(unguarded_access OBJECT EXCLUDE_FROM_ALL support/unguarded_access.cc)
rvsm_configure(unguarded_access)
set_target_properties(unguarded_access PROPERTIES UNITY_BUILD OFF)
target_link_libraries(unguarded_access PRIVATE absl::synchronization)

if(RVSM_BUILD_PYTHON)
  add_dependencies(test_programs rvsm_python)
endif()
add_subdirectory(fuzz)
add_subdirectory(released)

# The scripts drive the built programs from outside, with NumPy and grpcio.
find_program(RVSM_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  cli/*_test.py deploy/*_test.py released/*_test.py)
if(RVSM_BUILD_PYTHON)
  file(GLOB more CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} python/*_test.py ros/*_test.py)
  list(APPEND scripts ${more})
endif()
if(RVSM_CLUSTER)
  list(FILTER scripts EXCLUDE REGEX "without_cluster")
else()
  list(FILTER scripts EXCLUDE REGEX "/cluster|upgrade")
endif()
if(RVSM_SANITIZE)
  list(FILTER scripts EXCLUDE REGEX "^deploy/")
endif()
foreach(script ${scripts})
  string(REGEX REPLACE "(.*)/(.*)\\.py" "\\1.\\2" name ${script})
  set(python ${RVSM_PYTHON})
  set(path ${CMAKE_CURRENT_SOURCE_DIR}/cli)
  if(name MATCHES "^(python|ros)\\.")
    string(APPEND path :${CMAKE_CURRENT_SOURCE_DIR}/python:${RVSM_PYTHON_PATH})
  endif()
  if(name MATCHES "^ros\\." AND RVSM_ROS_PYTHON)
    set(python ${RVSM_ROS_PYTHON})
  endif()
  add_test(NAME ${name} COMMAND ${python} -B ${CMAKE_CURRENT_SOURCE_DIR}/${script} -v)
  # A script counts as skipped if any of its cases is. It starts before the short tests in C++.
  set_tests_properties(${name} PROPERTIES TIMEOUT 1800 COST 10
    SKIP_RETURN_CODE 77 SKIP_REGULAR_EXPRESSION "\nOK \\(skipped="
    ENVIRONMENT "RVSM_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${path}")

  if(RVSM_SANITIZE)
    set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT RVSM_SANITIZED=1)
  endif()

  # A test with a label belongs to that part of `./dev test-all`, and not to the quick suite.
  if(name MATCHES "^deploy.(cluster|compose|janitor|packages|wheel)_test")
    set_tests_properties(${name} PROPERTIES LABELS containers RESOURCE_LOCK docker TIMEOUT 3600)
  elseif(name STREQUAL "deploy.debian_13_test")
    set_tests_properties(${name} PROPERTIES LABELS debian-13 TIMEOUT 7200)
  elseif(name MATCHES "^released.(mixed_versions|upgrade)_test")
    set_tests_properties(${name} PROPERTIES LABELS released)
  elseif(name MATCHES "^cli.(cluster|cluster_changes|migration|real_scans)_test|^python.real_")
    set_tests_properties(${name} PROPERTIES LABELS slow COST 1000)
  elseif(name MATCHES "^cli.(cloud_files|cluster_|idle_clients|memory|real_data|store|upkeep|viewer)|^deploy.manual|^ros")
    set_tests_properties(${name} PROPERTIES COST 100)
  endif()
endforeach()
