# What the SDK links besides the core. It is installed too, for find_package(rvsm).
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
# Since version 22 only Protobuf's own package names all that it links. Debian's has none.
find_package(Protobuf CONFIG QUIET)
if(NOT Protobuf_FOUND)
  find_package(Protobuf MODULE REQUIRED)
endif()
find_package(OpenSSL 3 REQUIRED)
find_package(PNG REQUIRED)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)
