rvsm_library(rvsm_recordings)
target_link_libraries(rvsm_recordings
  PUBLIC rvsm_formats
  PRIVATE PkgConfig::lz4 PkgConfig::zstd PNG::PNG ZLIB::ZLIB)
