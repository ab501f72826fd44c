find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(ashlar_tests ${test_sources})
target_link_libraries(ashlar_tests PRIVATE ashlar_kernels GTest::gtest_main)
target_compile_options(ashlar_tests PRIVATE -O1)
target_compile_definitions(ashlar_tests PRIVATE ASHLAR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
gtest_discover_tests(ashlar_tests DISCOVERY_TIMEOUT 60)
