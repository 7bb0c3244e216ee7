# Gives the targets rvsm::core and rvsm::client. `find_package(rvsm COMPONENTS core)` gives the
# first alone, and needs only Eigen, Abseil and Highway. So does an installation without the SDK.
include(${CMAKE_CURRENT_LIST_DIR}/core_dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/core_targets.cmake)
set(rvsm_core_FOUND TRUE)

if(EXISTS ${CMAKE_CURRENT_LIST_DIR}/sdk_targets.cmake AND NOT rvsm_FIND_COMPONENTS STREQUAL "core")
  include(${CMAKE_CURRENT_LIST_DIR}/sdk_dependencies.cmake)
  include(${CMAKE_CURRENT_LIST_DIR}/sdk_targets.cmake)
  set(rvsm_client_FOUND TRUE)
endif()

foreach(rvsm_component IN LISTS rvsm_FIND_COMPONENTS)
  if(rvsm_FIND_REQUIRED_${rvsm_component} AND NOT rvsm_${rvsm_component}_FOUND)
    set(rvsm_FOUND FALSE)
    set(rvsm_NOT_FOUND_MESSAGE "This rvsm has no component \"${rvsm_component}\". \
The components are core and, unless it was built with -DRVSM_BUILD_SDK=OFF, client.")
  endif()
endforeach()
