rvsm_library(rvsm_sim)
target_link_libraries(rvsm_sim PUBLIC rvsm_core)
