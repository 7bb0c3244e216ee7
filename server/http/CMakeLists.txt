rvsm_library(rvsm_http)
# httplib.h brings in a macro, _res, that breaks Eigen.
set_target_properties(rvsm_http PROPERTIES UNITY_BUILD OFF)
target_link_libraries(rvsm_http
  PUBLIC rvsm_access rvsm_process
  PRIVATE httplib::httplib OpenSSL::SSL)
