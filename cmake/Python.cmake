# The Python module. It is built into python/ashlar, and sees only the installed header.
if(NOT Python_EXECUTABLE AND EXISTS /usr/bin/python3)
  # Debian's modules belong to Debian's interpreter, which may not be the first on PATH.
  set(Python_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG QUIET)
if(NOT Python_FOUND OR NOT pybind11_FOUND)
  message(STATUS "No Python module: it needs pybind11 and Python's headers")
  return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/ashlar)
set(python_folder lib/python3/dist-packages)
file(RELATIVE_PATH to_library /${python_folder}/ashlar /${CMAKE_INSTALL_LIBDIR})
pybind11_add_module(ashlar_python NO_EXTRAS apps/python/core.cpp)
target_link_libraries(ashlar_python PRIVATE ashlar::ashlar)
target_compile_options(ashlar_python PRIVATE -O1)
# In a wheel the library lies beside it.
set_target_properties(ashlar_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
                      INSTALL_RPATH "$ORIGIN;$ORIGIN/${to_library}")

file(GLOB python_sources CONFIGURE_DEPENDS apps/python/ashlar/*.py* apps/python/ashlar/py.typed)
foreach(source IN LISTS python_sources)
  get_filename_component(name ${source} NAME)
  configure_file(${source} ${package}/${name} COPYONLY)
endforeach()
# Under another sanitizer the module cannot be loaded, and so gets no stubs.
if(sanitizer_library OR NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  add_custom_command(TARGET ashlar_python POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E env ${python_environment} ${Python_EXECUTABLE} -B
            ${PROJECT_SOURCE_DIR}/apps/python/write_stubs.py ${package})
endif()

set(python_files ${python_sources} ${package}/__init__.pyi)
install(TARGETS ashlar_python DESTINATION ${python_folder}/ashlar OPTIONAL)
install(FILES ${python_files} DESTINATION ${python_folder}/ashlar OPTIONAL)
install(TARGETS ashlar_python DESTINATION ashlar COMPONENT wheel EXCLUDE_FROM_ALL)
install(FILES ${python_files} DESTINATION ashlar COMPONENT wheel EXCLUDE_FROM_ALL)
install(FILES $<TARGET_FILE:ashlar_library> DESTINATION ashlar COMPONENT wheel EXCLUDE_FROM_ALL)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "python3, python3-numpy")
