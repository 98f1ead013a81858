# What `cmake --install` and the Debian package hold.

include(CMakePackageConfigHelpers)

install(TARGETS driftd driftctl)
install(DIRECTORY protocol/driftd DESTINATION ${CMAKE_INSTALL_DATADIR}/driftd/proto)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN *.8 EXCLUDE)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES docs/driftd.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES systemd/driftd.sysusers DESTINATION lib/sysusers.d RENAME driftd.conf)

# The client library's headers keep their paths, under a folder of their own.
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/driftd)
install(TARGETS driftd_client driftd_wire EXPORT driftd INCLUDES DESTINATION ${headers})
install(DIRECTORY client/library DESTINATION ${headers}/client
        FILES_MATCHING REGEX "(connection|control|sender|subscriber)\\.hpp$")
install(FILES protocol/sockets/endpoints.hpp protocol/sockets/keys.hpp
        DESTINATION ${headers}/protocol/sockets)
install(FILES client/library/client.hpp DESTINATION ${headers}/driftd)
install(DIRECTORY ${DRIFTD_GENERATED}/driftd DESTINATION ${headers} FILES_MATCHING PATTERN *.h)

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/driftd)
install(EXPORT driftd NAMESPACE driftd:: FILE driftd-targets.cmake DESTINATION ${package})
file(WRITE ${PROJECT_BINARY_DIR}/driftd-config.cmake [=[
include(CMakeFindDependencyMacro)
find_dependency(Protobuf)
include(${CMAKE_CURRENT_LIST_DIR}/driftd-targets.cmake)
]=])
write_basic_package_version_file(driftd-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/driftd-config.cmake
              ${PROJECT_BINARY_DIR}/driftd-config-version.cmake DESTINATION ${package})

# These depend on the prefix, which may be given as late as at installing.
install(CODE "set(here \"${CMAKE_CURRENT_LIST_DIR}\")\nset(driftctl \"$<TARGET_FILE:driftctl>\")")
install(CODE [=[
  set(root "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}")
  set(settings "${CMAKE_INSTALL_PREFIX}/etc/driftd")
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
    set(settings /etc/driftd)
  endif()
  if(NOT EXISTS "$ENV{DESTDIR}${settings}/driftd.toml")
    file(INSTALL "${here}/driftd.toml" DESTINATION "${settings}")
  endif()
  file(READ "${here}/driftd.service" unit)
  string(REPLACE " /etc/driftd/" " ${settings}/" unit "${unit}")
  string(REPLACE "=/usr/bin/" "=${CMAKE_INSTALL_PREFIX}/bin/" unit "${unit}")
  file(WRITE "${root}/lib/systemd/system/driftd.service" "${unit}")
  execute_process(COMMAND "${driftctl}" manual OUTPUT_VARIABLE text COMMAND_ERROR_IS_FATAL ANY)
  file(WRITE "${root}/share/man/man1/driftctl.1" "${text}")
  execute_process(COMMAND "${driftctl}" completion OUTPUT_VARIABLE text COMMAND_ERROR_IS_FATAL ANY)
  file(WRITE "${root}/share/bash-completion/completions/driftctl" "${text}")
]=])

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The driftd project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Live collision cross sections from ion mobility frames")
set(CPACK_PACKAGE_DESCRIPTION "A daemon for the PC beside an ion mobility mass spectrometer,
with its command line and its C++ client library.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "systemd, procps, ca-certificates, hdf5-filter-plugin-blosc-serial, tzdata")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libprotobuf-dev, libzmq3-dev")
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
