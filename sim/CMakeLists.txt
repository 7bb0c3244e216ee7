rvsm_library(rvsm_sim)
target_compile_options(rvsm_sim PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(rvsm_sim PUBLIC rvsm_core)
