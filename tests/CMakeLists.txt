find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

# Test code is compiled for a short build, and with its assertions.
function(rvsm_gtest target)
  add_executable(${target} ${ARGN})
  rvsm_configure(${target})
  target_compile_options(${target} PRIVATE -Og -UNDEBUG)
  target_compile_definitions(${target} PRIVATE RVSM_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
  target_link_libraries(${target} PRIVATE rvsm_sim GTest::gmock GTest::gtest_main hwy::hwy)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 900)
endfunction()

file(GLOB memory_map CONFIGURE_DEPENDS support/memory_map.cc)
file(GLOB sources CONFIGURE_DEPENDS core/*.cc)
rvsm_gtest(rvsm_core_tests ${sources} ${memory_map})
if(NOT RVSM_BUILD_SERVER)
  return()
endif()

# Also used by the benchmarks.
add_library(rvsm_test_support STATIC ${memory_map} support/process.cc support/server_process.cc)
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
add_dependencies(rvsm_tests rvsm_power_loss)
target_link_libraries(rvsm_tests PRIVATE rvsm_test_support rvsm_server ${ROCKSDB})

add_subdirectory(fuzz)

# These drive the built programs from outside, with Debian's NumPy and grpcio.
find_program(RVSM_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} cli/*_test.py)
if(NOT RVSM_SANITIZE)
  file(GLOB more CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} deploy/*_test.py)
endif()
foreach(script ${scripts} ${more})
  string(REGEX REPLACE "(.*)/(.*)\\.py" "\\1.\\2" name ${script})
  add_test(NAME ${name} COMMAND ${RVSM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${script} -v)
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 1800
    ENVIRONMENT "RVSM_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/cli")
endforeach()
# They share the images, and start first because they take longest.
if(more)
  set_tests_properties(deploy.compose_test deploy.packages_test
    deploy.cluster_test
    PROPERTIES LABELS docker RESOURCE_LOCK docker COST 1000)
  set_tests_properties(deploy.cluster_test PROPERTIES LABELS "docker;cluster")
endif()
