# Settings shared by every target. No -m flags: Eigen's memory layout follows them, so all files
# keep one baseline and the kernels choose their instructions at run time.
function(rvsm_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_include_directories(${target} SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wno-missing-field-initializers
    -fno-math-errno -fno-trapping-math -fno-semantic-interposition -ffp-contract=off)
endfunction()

# Only the core's loops repay the time that -O3 takes to compile.
function(rvsm_source target)
  rvsm_configure(${target})
  if(target STREQUAL "rvsm_core")
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O3>)
  else()
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2>)
  endif()
  if(RVSM_WERROR)
    target_compile_options(${target} PRIVATE -Werror)
  endif()
endfunction()

# A library of all the .cc files in and below the current folder.
function(rvsm_library target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_library(${target} STATIC ${sources})
  rvsm_source(${target})
endfunction()

# Compiles `proto`, named relative to `root`, into `target`. GRPC adds its service stubs.
function(rvsm_add_proto target root proto)
  cmake_parse_arguments(PARSE_ARGV 3 arg "GRPC" "" "")
  set(out ${PROJECT_BINARY_DIR}/generated)
  string(REGEX REPLACE "\\.proto$" "" stem ${out}/${proto})
  set(files ${stem}.pb.cc ${stem}.pb.h)
  if(arg_GRPC)
    list(APPEND files ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
    set(stubs --grpc_out=${out} --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
  endif()
  file(MAKE_DIRECTORY ${out})
  add_custom_command(
    OUTPUT ${files}
    COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto -I ${root} --cpp_out=${out} ${stubs}
            ${root}/${proto}
    DEPENDS ${root}/${proto})
  target_sources(${target} PRIVATE ${files})
  # Generated files share local names.
  set_source_files_properties(${files} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

# Builds files into `target`. The function rvsm::`getter` gives a span of each one's name and bytes.
function(rvsm_embed target getter)
  set(symbols "")
  set(entries "")
  foreach(path ${ARGN})
    get_filename_component(name ${path} NAME)
    string(MAKE_C_IDENTIFIER rvsm_${getter}_${name} symbol)
    string(APPEND symbols
      "asm(R\"(.pushsection .rodata\n${symbol}: .incbin \"${path}\"\n${symbol}_end: .popsection)\");\n"
      "extern \"C\" __attribute__((visibility(\"hidden\"))) const char ${symbol}[], ${symbol}_end[];\n")
    string(APPEND entries "{\"${name}\", {${symbol}, ${symbol}_end}},\n")
  endforeach()
  set(source ${PROJECT_BINARY_DIR}/generated/${getter}.embedded.cc)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [[
#include <span>
#include <string_view>
#include <utility>
@symbols@
namespace rvsm {
std::span<const std::pair<std::string_view, std::string_view>> @getter@() {
  static const std::pair<std::string_view, std::string_view> files[] = {
@entries@};
  return files;
}
}
]])
  target_sources(${target} PRIVATE ${source})
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${ARGN}" SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
