rvsm_library(rvsm_client)
add_library(rvsm::client ALIAS rvsm_client)
target_include_directories(rvsm_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(rvsm_client
  PUBLIC rvsm_core absl::time Threads::Threads
  PRIVATE rvsm_files rvsm_wire absl::base absl::synchronization)
