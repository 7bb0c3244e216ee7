add_library(rvsm_proto STATIC)
rvsm_source(rvsm_proto)
foreach(name geometry maps ingest query distance planning watch revisions backup zones map_file
    objects)
  rvsm_add_proto(rvsm_proto ${CMAKE_CURRENT_SOURCE_DIR} rvsm/v1/${name}.proto)
endforeach()
rvsm_add_proto(rvsm_proto ${CMAKE_CURRENT_SOURCE_DIR} rvsm/v1/service.proto GRPC)

# No code refers to the service's description, which reflection needs, so a linker would leave it in
# the archive. One object therefore holds both the description and the stubs.
set(service ${PROJECT_BINARY_DIR}/generated/rvsm/v1/service)
file(CONFIGURE OUTPUT ${service}.cc
  CONTENT "#include \"service.pb.cc\"\n#include \"service.grpc.pb.cc\"\n")
set_source_files_properties(${service}.pb.cc ${service}.grpc.pb.cc PROPERTIES HEADER_FILE_ONLY ON)
target_sources(rvsm_proto PRIVATE ${service}.cc)
set_source_files_properties(${service}.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

target_link_libraries(rvsm_proto PUBLIC protobuf::libprotobuf PkgConfig::grpc)
