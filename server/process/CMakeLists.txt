rvsm_library(rvsm_process)
target_link_libraries(rvsm_process
  PUBLIC rvsm_wire absl::synchronization absl::time nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE absl::str_format)
