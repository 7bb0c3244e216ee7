# The extension module rvsm._core. A wheel has it beside the files of python/rvsm. In a build
# folder it lies in python/rvsm too, and Python joins the two folders if both are on its path.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module
  OPTIONAL_COMPONENTS ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
nanobind_add_module(rvsm_python STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
rvsm_source(rvsm_python)
set_target_properties(rvsm_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY rvsm)
target_compile_options(rvsm_python PRIVATE $<$<CONFIG:Release>:-O1>)
target_compile_definitions(rvsm_python PRIVATE RVSM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rvsm_python PRIVATE rvsm_client rvsm_readers)
target_link_options(rvsm_python PRIVATE LINKER:--exclude-libs,ALL)
# Where Python finds the package and the ROS node without installing them.
set(RVSM_PYTHON_PATH
  ${CMAKE_CURRENT_SOURCE_DIR}:${CMAKE_CURRENT_BINARY_DIR}:${PROJECT_SOURCE_DIR}/ros/rvsm_ros PARENT_SCOPE)
if(SKBUILD)
  install(TARGETS rvsm_python LIBRARY DESTINATION rvsm)
endif()
