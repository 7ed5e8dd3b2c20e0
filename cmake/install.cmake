# `cmake --install`, the package for find_package(bornfit), and `cpack`, which makes a .deb.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/bornfit)
set_target_properties(bornfit PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS bornfit EXPORT bornfit-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/bornfit DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

if(TARGET bornfit_cli)
  # Relative to the program, so that an installed tree can be moved.
  file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(bornfit_cli PROPERTIES INSTALL_RPATH "${BORNFIT_ORIGIN}/${to_library}")
  install(TARGETS bornfit_cli)
endif()

install(EXPORT bornfit-targets NAMESPACE bornfit:: DESTINATION ${package_folder})
write_basic_package_version_file(bornfit-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/bornfit-config.cmake ${PROJECT_BINARY_DIR}/bornfit-config-version.cmake
        DESTINATION ${package_folder})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES README.md CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The bornfit project")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libfmt-dev, nlohmann-json3-dev, python3-numpy")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "lammps, lammps-data, python3-ase")
  include(CPack)
endif()
