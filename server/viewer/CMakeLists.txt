rvsm_library(rvsm_viewer)
file(GLOB page CONFIGURE_DEPENDS page/*)
rvsm_embed(rvsm_viewer ViewerPage ${page})
target_link_libraries(rvsm_viewer PUBLIC rvsm_http rvsm_rpc)
