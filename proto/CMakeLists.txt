add_library(rvsm_proto STATIC)
rvsm_source(rvsm_proto)
foreach(name geometry maps ingest query planning watch revisions backup)
  rvsm_add_proto(rvsm_proto ${CMAKE_CURRENT_SOURCE_DIR} rvsm/v1/${name}.proto)
endforeach()
rvsm_add_proto(rvsm_proto ${CMAKE_CURRENT_SOURCE_DIR} rvsm/v1/service.proto GRPC)
set_target_properties(rvsm_proto PROPERTIES UNITY_BUILD OFF)  # Generated files share local names.
target_link_libraries(rvsm_proto PUBLIC protobuf::libprotobuf PkgConfig::grpc)
