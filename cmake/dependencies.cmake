include(${CMAKE_CURRENT_LIST_DIR}/core_dependencies.cmake)

if(RVSM_BUILD_SDK)
  include(${CMAKE_CURRENT_LIST_DIR}/sdk_dependencies.cmake)
  find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

  # A newer Abseil that was built with NDEBUG, as conda-forge's is, lacks a function that its Mutex
  # calls in code without NDEBUG.
  include(CheckCXXSourceCompiles)
  set(CMAKE_REQUIRED_LIBRARIES absl::synchronization)
  check_cxx_source_compiles("#undef NDEBUG
    #include <absl/synchronization/mutex.h>
    int main() { absl::Mutex mutex; }" RVSM_MUTEX_ALLOWS_ASSERTIONS)
  unset(CMAKE_REQUIRED_LIBRARIES)
  if(NOT RVSM_MUTEX_ALLOWS_ASSERTIONS)
    add_compile_definitions($<$<NOT:$<CONFIG:Release>>:NDEBUG>)
  endif()
endif()

if(RVSM_BUILD_SERVER OR RVSM_BUILD_PYTHON)  # For the readers.
  find_package(ZLIB REQUIRED)
  find_package(Iconv REQUIRED)
  pkg_check_modules(lz4 REQUIRED IMPORTED_TARGET liblz4)
  pkg_check_modules(sqlite REQUIRED IMPORTED_TARGET sqlite3)
  pkg_check_modules(yaml_cpp REQUIRED IMPORTED_TARGET yaml-cpp)
endif()

if(RVSM_BUILD_SERVER)
  find_package(nlohmann_json CONFIG REQUIRED)
  find_package(CLI11 CONFIG REQUIRED)
  find_package(Freetype REQUIRED)
  find_file(RVSM_FONT DejaVuSans.ttf PATHS /usr/share/fonts
    PATH_SUFFIXES fonts truetype/dejavu dejavu-sans-fonts TTF REQUIRED)
  find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)
  find_library(ROCKSDB rocksdb REQUIRED)
  pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
  # Debian has it as a library that only pkg-config knows, and conda-forge as a header.
  pkg_check_modules(cpp_httplib IMPORTED_TARGET cpp-httplib)
  if(cpp_httplib_FOUND)
    add_library(httplib::httplib ALIAS PkgConfig::cpp_httplib)
  else()
    find_package(httplib CONFIG REQUIRED)
  endif()

  # With glibc's allocator, a scan costs more and more as the heap fragments. Off x86, jemalloc may
  # be built for another page size than the machine's.
  pkg_check_modules(jemalloc IMPORTED_TARGET jemalloc)
  cmake_dependent_option(RVSM_JEMALLOC "Link the server with jemalloc" ON
    "jemalloc_FOUND;NOT RVSM_SANITIZE;CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64" OFF)

  pkg_check_modules(nats IMPORTED_TARGET libnats>=3.4)
  option(RVSM_CLUSTER "Let servers form a cluster, which needs libnats" ${nats_FOUND})
  if(NOT RVSM_CLUSTER)
    message(STATUS "RVSM_CLUSTER is off: this server will refuse --nats")
  elseif(NOT nats_FOUND)
    message(FATAL_ERROR "A cluster needs libnats 3.4 or later. Install it, or set -DRVSM_CLUSTER=OFF")
  endif()
endif()
