# All that a build needs, from conda-forge alone: see docs/installing.md.
name: rvsm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - binutils
  - conda-gcc-specs
  - gcc
  - gxx
  - cmake
  - ninja
  - pkg-config
  # The core.
  - eigen
  - libabseil
  - libhwy
  # The SDK.
  - libgrpc
  - libpng
  - libprotobuf
  - openssl
  - xxhash
  - zlib
  - zstd
  # The server and the command line.
  - cli11
  - cpp-httplib
  - font-ttf-dejavu-sans-mono
  - freetype
  - libsqlite
  - lz4-c
  - nlohmann_json
  - prometheus-cpp
  - rocksdb
  - yaml-cpp
