rvsm_library(rvsm_state)
target_link_libraries(rvsm_state PUBLIC rvsm_tables)
