rvsm_library(rvsm_access)
target_link_libraries(rvsm_access
  PUBLIC rvsm_core absl::synchronization
  PRIVATE OpenSSL::SSL)
