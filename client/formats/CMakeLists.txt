rvsm_library(rvsm_formats)
target_include_directories(rvsm_formats PRIVATE ../include)
target_link_libraries(rvsm_formats PUBLIC rvsm_core absl::str_format absl::time PRIVATE PNG::PNG)
