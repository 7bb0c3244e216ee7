rvsm_library(rvsm_rpc)
target_compile_definitions(rvsm_rpc PRIVATE RVSM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rvsm_rpc
  PUBLIC rvsm_access rvsm_log rvsm_metrics
  PRIVATE ${GRPC_REFLECTION})
