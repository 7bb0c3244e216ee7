rvsm_library(rvsm_wire)
target_link_libraries(rvsm_wire PUBLIC rvsm_core rvsm_files rvsm_proto PRIVATE OpenSSL::SSL PkgConfig::zstd)
