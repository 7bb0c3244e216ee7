# What the core links. It is installed too, for find_package(rvsm).
find_package(absl CONFIG REQUIRED)
if(absl_VERSION AND absl_VERSION VERSION_LESS 20220623)
  message(FATAL_ERROR "rvsm needs Abseil 20220623 or later, and found ${absl_VERSION} in ${absl_DIR}. "
    "On an older system, build with conda-forge's libraries: see docs/installing.md")
endif()
find_package(hwy 1.0 CONFIG REQUIRED)
# Eigen's own check of versions takes no range that spans 3 and 5.
find_package(Eigen3 CONFIG REQUIRED)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "rvsm needs Eigen 3.4 or later, and found ${Eigen3_VERSION} in ${Eigen3_DIR}")
endif()
