rvsm_library(rvsm_log)
target_link_libraries(rvsm_log PUBLIC rvsm_engine)
