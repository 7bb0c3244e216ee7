file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(rvsm ${sources})
rvsm_source(rvsm)
rvsm_embed(rvsm FontFiles ${RVSM_FONT})
set_target_properties(rvsm PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# CLI11 takes long to optimise, and only reads the flags.
set_source_files_properties(command_line.cc PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(rvsm PRIVATE RVSM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rvsm PRIVATE
  rvsm_client rvsm_readers rvsm_server rvsm_sim CLI11::CLI11 Freetype::Freetype absl::str_format)
if(RVSM_JEMALLOC)
  target_link_libraries(rvsm PRIVATE PkgConfig::jemalloc)
endif()
target_link_options(rvsm PRIVATE LINKER:--as-needed)
