# Two components, and a Debian package of each: a vehicle needs only the SDK.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rvsm)
# The libraries of the core or of the SDK, with the file that finds what they link.
function(rvsm_install_libraries part)
  foreach(name ${ARGN})
    set_target_properties(rvsm_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS rvsm_${name} EXPORT ${part}_targets COMPONENT sdk
      INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  endforeach()
  install(EXPORT ${part}_targets NAMESPACE rvsm:: DESTINATION ${package_folder} COMPONENT sdk)
  install(FILES cmake/${part}_dependencies.cmake DESTINATION ${package_folder} COMPONENT sdk)
endfunction()

rvsm_install_libraries(core core)
install(DIRECTORY core/include/rvsm TYPE INCLUDE COMPONENT sdk)
if(RVSM_BUILD_SDK)
  rvsm_install_libraries(sdk client files proto wire)
  install(DIRECTORY client/include/rvsm proto/rvsm TYPE INCLUDE COMPONENT sdk)
endif()
write_basic_package_version_file(rvsmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/rvsmConfig.cmake ${PROJECT_BINARY_DIR}/rvsmConfigVersion.cmake
  DESTINATION ${package_folder} COMPONENT sdk)
install(FILES LICENSE DESTINATION share/doc/librvsm-dev RENAME copyright COMPONENT sdk)

if(RVSM_BUILD_SERVER)
  install(TARGETS rvsm COMPONENT server)
  install(PROGRAMS deploy/rvsm-credentials TYPE BIN COMPONENT server)
  install(FILES deploy/rvsm.service DESTINATION lib/systemd/system COMPONENT server)
  install(FILES deploy/rvsm.conf examples/client.py DESTINATION share/rvsm COMPONENT server)
  install(DIRECTORY proto/rvsm DESTINATION share/rvsm/proto COMPONENT server)
  install(DIRECTORY docs TYPE DOC COMPONENT server)
  install(FILES README.md TYPE DOC COMPONENT server)
  install(FILES LICENSE TYPE DOC RENAME copyright COMPONENT server)
  install(FILES /usr/share/doc/fonts-dejavu-core/copyright TYPE DOC RENAME copyright-dejavu
    COMPONENT server OPTIONAL)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_CONTACT "The rvsm authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "A semantic map for robots")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_SERVER_PACKAGE_NAME rvsm)
set(CPACK_DEBIAN_SERVER_DESCRIPTION "The server, its viewer and the command line.")
set(CPACK_DEBIAN_SERVER_PACKAGE_SECTION science)
set(CPACK_DEBIAN_SERVER_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_SERVER_PACKAGE_DEPENDS "openssl, passwd")
file(GLOB CPACK_DEBIAN_SERVER_PACKAGE_CONTROL_EXTRA deploy/debian/*)

set(CPACK_DEBIAN_SDK_PACKAGE_NAME librvsm-dev)
set(CPACK_DEBIAN_SDK_DESCRIPTION "The C++ SDK: static libraries, headers and a CMake package.")
set(CPACK_DEBIAN_SDK_PACKAGE_SECTION libdevel)
string(JOIN ", " CPACK_DEBIAN_SDK_PACKAGE_DEPENDS libabsl-dev libeigen3-dev libgrpc++-dev libhwy-dev
  libpng-dev libprotobuf-dev libssl-dev libxxhash-dev libzstd-dev pkg-config)
include(CPack)
