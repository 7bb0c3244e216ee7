# Gives the target rvsm::client.
include(${CMAKE_CURRENT_LIST_DIR}/sdk_dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/rvsmTargets.cmake)
