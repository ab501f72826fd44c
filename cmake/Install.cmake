# What `cmake --install` and the Debian package hold.
include(CMakePackageConfigHelpers)

# The program describes its own options, so these two cannot fall behind.
add_custom_command(TARGET ashlar POST_BUILD
  COMMAND ashlar manual > ashlar.1
  COMMAND ashlar completion bash > ashlar.bash)

install(TARGETS ashlar)
install(TARGETS ashlar_library EXPORT ashlar)
install(FILES include/ashlar/ashlar.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/ashlar)
install(FILES ${PROJECT_BINARY_DIR}/ashlar.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/ashlar.bash RENAME ashlar
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ${PROJECT_BINARY_DIR}/viewer DESTINATION share/ashlar OPTIONAL)
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/ashlar)
install(EXPORT ashlar FILE ashlarConfig.cmake NAMESPACE ashlar:: DESTINATION ${package_folder})
write_basic_package_version_file(ashlarConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ashlarConfigVersion.cmake DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Ashlar project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Turns huge 3D scans into meshes within a fixed memory budget")
set(CPACK_PACKAGE_DESCRIPTION "A command line tool, C++ library and Python module for surface reconstruction.
It needs no normals, resumes after a kill, spreads over Slurm and exports tiles.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_STRIP_FILES ON)
include(CPack)
