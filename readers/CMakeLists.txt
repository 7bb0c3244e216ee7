rvsm_library(rvsm_readers)
target_link_libraries(rvsm_readers
  PUBLIC rvsm_files
  PRIVATE PkgConfig::lz4 PkgConfig::zstd PNG::PNG ZLIB::ZLIB Iconv::Iconv
    PkgConfig::sqlite PkgConfig::yaml_cpp)
