rvsm_library(rvsm_core)
add_library(rvsm::core ALIAS rvsm_core)
target_include_directories(rvsm_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
# The kernels use operators and arrays of vectors, which SVE does not have. Arm CPUs run NEON.
target_compile_definitions(rvsm_core PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
target_link_libraries(rvsm_core
  PUBLIC Eigen3::Eigen absl::btree absl::flat_hash_map absl::flat_hash_set absl::statusor absl::strings
    absl::node_hash_map
  PRIVATE hwy::hwy hwy::hwy_contrib)
# In groups, since the compiler limits how far inlining may grow a large unit.
set_target_properties(rvsm_core PROPERTIES UNITY_BUILD_BATCH_SIZE 8)
# Highway compiles these once for each instruction set, by including them again.
set_source_files_properties(
  rvm/design_matrix.cc rvm/likelihood.cc space/locate.cc binning/ray_samples.cc query/predict.cc
  distance/nearest_sites.cc
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
