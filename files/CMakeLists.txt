rvsm_library(rvsm_files)
target_link_libraries(rvsm_files
  PUBLIC rvsm_core absl::str_format absl::time
  PRIVATE PkgConfig::xxhash PNG::PNG)
