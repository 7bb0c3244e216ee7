rvsm_library(rvsm_metrics)
target_link_libraries(rvsm_metrics
  PUBLIC rvsm_log
  PRIVATE PkgConfig::prometheus)
