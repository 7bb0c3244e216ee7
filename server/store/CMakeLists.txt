rvsm_library(rvsm_store)
rvsm_add_proto(rvsm_store ${PROJECT_SOURCE_DIR} server/store/records.proto)
target_link_libraries(rvsm_store
  PUBLIC rvsm_process
  PRIVATE ${ROCKSDB})
