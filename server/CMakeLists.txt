rvsm_library(rvsm_server)
rvsm_add_proto(rvsm_server ${PROJECT_SOURCE_DIR} server/store/records.proto)
target_compile_definitions(rvsm_server PRIVATE RVSM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rvsm_server
  PUBLIC rvsm_wire absl::btree absl::synchronization absl::time Threads::Threads
  PRIVATE ${GRPC_REFLECTION} ${ROCKSDB} OpenSSL::SSL PkgConfig::prometheus PkgConfig::httplib)
set_source_files_properties(${PROJECT_BINARY_DIR}/generated/server/store/records.pb.cc
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
