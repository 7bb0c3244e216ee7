# These see only the SDK's public headers.
foreach(name first_map planner)
  add_executable(${name} ${name}.cc)
  target_link_libraries(${name} PRIVATE rvsm::client)
  target_compile_options(${name} PRIVATE -O1 -Wall -Wextra -Wno-missing-field-initializers
                                         $<$<BOOL:${RVSM_WERROR}>:-Werror>)
endforeach()
