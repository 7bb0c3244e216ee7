rvsm_library(rvsm_cluster_nats)
rvsm_add_proto(rvsm_cluster_nats ${PROJECT_SOURCE_DIR} server/cluster/nats/protocol.proto)
target_link_libraries(rvsm_cluster_nats PUBLIC rvsm_store PRIVATE OpenSSL::SSL PkgConfig::nats)
