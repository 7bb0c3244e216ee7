find_package(octomap CONFIG REQUIRED)
find_package(nanoflann CONFIG REQUIRED)
find_library(DYNAMIC_EDT_3D dynamicedt3d REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(rvsm_bench ${sources})
rvsm_configure(rvsm_bench)
target_link_libraries(rvsm_bench PRIVATE rvsm_readers rvsm_test_support octomap nanoflann::nanoflann
  ${DYNAMIC_EDT_3D} absl::str_format absl::synchronization)
target_compile_definitions(rvsm_bench PRIVATE RVSM_SOURCE="${PROJECT_SOURCE_DIR}"
  RVSM_BUILD="${PROJECT_BINARY_DIR}" RVSM_PYTHON_PATH="${RVSM_PYTHON_PATH}"
  RVSM_ROS_PYTHON="${RVSM_ROS_PYTHON}")
