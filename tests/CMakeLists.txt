find_package(GTest REQUIRED)
include(GoogleTest)

function(ashlar_test_program name)
  cmake_parse_arguments(PARSE_ARGV 1 the "" "" "FOLDERS;LIBRARIES")
  list(TRANSFORM the_FOLDERS APPEND /*_test.cpp)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${the_FOLDERS})
  ashlar_units(units ${sources})
  add_executable(${name} ${units})
  target_link_libraries(${name} PRIVATE ${the_LIBRARIES} PkgConfig::maxflow PNG::PNG GTest::gtest_main)
  target_compile_definitions(${name} PRIVATE ASHLAR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  gtest_discover_tests(${name} DISCOVERY_TIMEOUT 60)
endfunction()

ashlar_test_program(kernel_tests FOLDERS src LIBRARIES ashlar_kernels)
ashlar_test_program(pipeline_tests FOLDERS storage streaming apps
                    LIBRARIES ashlar_streaming ashlar_library nlohmann_json::nlohmann_json)

# The program and the library once more, with a method added as the manual says: one file, and one
# line in the list. The linker then has no need of the archive's own list.
set(method_list ${PROJECT_SOURCE_DIR}/streaming/options/methods.cpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${method_list})
file(READ ${method_list} methods)
string(REPLACE "ASHLAR_METHOD(carve);" "ASHLAR_METHOD(carve);\n  ASHLAR_METHOD(toy);" methods "${methods}")
file(CONFIGURE OUTPUT methods_with_toy.cpp CONTENT "@methods@" @ONLY)
add_library(toy_method OBJECT toy/toy_method.cpp ${CMAKE_CURRENT_BINARY_DIR}/methods_with_toy.cpp)
target_link_libraries(toy_method PUBLIC ashlar_streaming nlohmann_json::nlohmann_json)
add_executable(ashlar_with_toy $<TARGET_OBJECTS:ashlar>)
target_link_libraries(ashlar_with_toy PRIVATE toy_method PkgConfig::httplib)
add_executable(toy_tests toy/library_test.cpp $<TARGET_OBJECTS:ashlar_library>)
target_link_libraries(toy_tests PRIVATE toy_method GTest::gtest_main)
target_compile_definitions(toy_tests PRIVATE ASHLAR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
gtest_discover_tests(toy_tests DISCOVERY_TIMEOUT 60)

# Those that take over a few seconds. The compiled ones are known only once CTest has discovered them.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS slow.txt)
file(STRINGS slow.txt slow)
file(CONFIGURE OUTPUT labels.cmake @ONLY CONTENT "set(slow [==[@slow@]==])
set_tests_properties(\${slow} PROPERTIES LABELS slow)\n")
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/labels.cmake)

# The program as a whole is tested from Python. Debian's modules belong to Debian's interpreter.
add_library(failing_disk MODULE apps/failing_disk.cpp)
add_library(faulty_files MODULE apps/faulty_files.cpp)
set_target_properties(failing_disk faulty_files PROPERTIES CXX_VISIBILITY_PRESET default)
# The other programs that Ashlar starts load this one too.
target_compile_options(faulty_files PRIVATE -fno-sanitize=all)
target_link_options(faulty_files PRIVATE -fno-sanitize=all)
find_program(ASHLAR_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB program_tests CONFIGURE_DEPENDS apps/test_*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${program_tests})
foreach(file IN LISTS program_tests)
  get_filename_component(module ${file} NAME_WE)
  file(STRINGS ${file} definitions REGEX "^    def test_")
  foreach(definition IN LISTS definitions)
    string(REGEX MATCH "test_[A-Za-z0-9_]+" name "${definition}")
    add_test(NAME ${module}.${name}
             COMMAND ${ASHLAR_PYTHON} -B -m unittest ${module} -k *.${name}
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/apps)
    set_tests_properties(${module}.${name} PROPERTIES
      ENVIRONMENT "ASHLAR=$<TARGET_FILE:ashlar>;ASHLAR_WITH_TOY=$<TARGET_FILE:ashlar_with_toy>;ASHLAR_SANITIZER=${sanitizer_library};FAILING_DISK=$<TARGET_FILE:failing_disk>;FAULTY_FILES=$<TARGET_FILE:faulty_files>"
      SKIP_REGULAR_EXPRESSION "OK \\(skipped=1\\)" FAIL_REGULAR_EXPRESSION "Ran 0 tests")
    if(${module}.${name} MATCHES test_python)
      set_property(TEST ${module}.${name} APPEND PROPERTY ENVIRONMENT ${python_environment})
    endif()
    if(${module}.${name} IN_LIST slow)
      set_tests_properties(${module}.${name} PROPERTIES LABELS slow)
    endif()
  endforeach()
endforeach()
