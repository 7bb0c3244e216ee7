# These see only the public headers, and the vehicle the simulator too.
add_custom_target(examples)
function(rvsm_example name)
  add_executable(${name} ${name}.cc)
  target_link_libraries(${name} PRIVATE ${ARGN})
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wno-missing-field-initializers
    $<$<CONFIG:Release>:-O2> $<$<BOOL:${RVSM_WERROR}>:-Werror>)
  add_dependencies(examples ${name})
endfunction()

rvsm_example(in_process rvsm::core)
if(RVSM_BUILD_SDK)
  rvsm_example(first_map rvsm::client)
  rvsm_example(planner rvsm::client)
  rvsm_example(vehicle rvsm::client rvsm_sim)
  target_include_directories(vehicle PRIVATE ${PROJECT_SOURCE_DIR})
endif()
