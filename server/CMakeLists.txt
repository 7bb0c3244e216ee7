# From the bottom up. Each part is a target that names the parts it may use.
foreach(part process store tables state training revisions upkeep engine log cluster
             access metrics http rpc viewer)
  add_subdirectory(${part})
endforeach()

add_library(rvsm_server STATIC server.cc)
rvsm_source(rvsm_server)
target_link_libraries(rvsm_server PUBLIC rvsm_cluster rvsm_http rvsm_rpc rvsm_viewer)
