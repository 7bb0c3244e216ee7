rvsm_library(rvsm_server)
rvsm_add_proto(rvsm_server ${PROJECT_SOURCE_DIR} server/store/records.proto)
rvsm_add_proto(rvsm_server ${PROJECT_SOURCE_DIR} server/cluster/nats/protocol.proto)
file(GLOB page CONFIGURE_DEPENDS viewer/page/*)
rvsm_embed(rvsm_server ViewerPage ${page})
target_compile_definitions(rvsm_server PRIVATE RVSM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rvsm_server
  PUBLIC rvsm_wire absl::btree absl::synchronization absl::time nlohmann_json::nlohmann_json
    Threads::Threads
  PRIVATE absl::str_format ${GRPC_REFLECTION} ${ROCKSDB} OpenSSL::SSL
    PkgConfig::prometheus PkgConfig::httplib PkgConfig::nats)
set_source_files_properties(${PROJECT_BINARY_DIR}/generated/server/store/records.pb.cc
  ${PROJECT_BINARY_DIR}/generated/server/cluster/nats/protocol.pb.cc
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# httplib.h brings in a macro, _res, that breaks Eigen.
set_source_files_properties(http/http_server.cc http/probe.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
