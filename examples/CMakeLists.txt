# These see only the SDK's public headers, and the vehicle the simulator too.
foreach(name first_map planner vehicle)
  add_executable(${name} ${name}.cc)
  target_link_libraries(${name} PRIVATE rvsm::client)
  target_compile_options(${name} PRIVATE -O1 -Wall -Wextra -Wno-missing-field-initializers
                                         $<$<BOOL:${RVSM_WERROR}>:-Werror>)
endforeach()
target_link_libraries(vehicle PRIVATE rvsm_sim)
target_include_directories(vehicle PRIVATE ${PROJECT_SOURCE_DIR})
