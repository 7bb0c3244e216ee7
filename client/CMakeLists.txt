add_subdirectory(formats)
if(RVSM_BUILD_SERVER)
  add_subdirectory(recordings)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cc upload/*.cc)
add_library(rvsm_client STATIC ${sources})
rvsm_source(rvsm_client)
add_library(rvsm::client ALIAS rvsm_client)
target_include_directories(rvsm_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(rvsm_client
  PUBLIC rvsm_core absl::time Threads::Threads
  PRIVATE rvsm_formats rvsm_wire absl::base absl::synchronization)
