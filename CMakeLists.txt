cmake_minimum_required(VERSION 3.25)
project(ashlar VERSION 0.1.0 LANGUAGES C CXX)

option(ASHLAR_TESTS "Build the tests" ON)
option(ASHLAR_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The layers also go into the shared library, which shows nothing but the installed header.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
include(GNUInstallDirs)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
# Assertions stay on: a wrong mesh costs more than the checks do.
set(CMAKE_CXX_FLAGS_RELEASE "-O3")

# Fused multiply-adds round differently, and the output must not depend on the processor.
add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno)
if(ASHLAR_WERROR)
  add_compile_options(-Werror)
endif()

find_package(Boost 1.74 REQUIRED COMPONENTS iostreams)
set(CGAL_DO_NOT_WARN_ABOUT_CMAKE_BUILD_TYPE ON)
find_package(CGAL REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(nlohmann_json REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(meshoptimizer REQUIRED)
find_package(PNG REQUIRED)
find_package(pugixml REQUIRED)
find_package(PkgConfig REQUIRED)
find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
find_path(GEOTIFF_INCLUDE_DIR geotiffio.h PATH_SUFFIXES geotiff REQUIRED)
find_library(GEOTIFF_LIBRARY geotiff REQUIRED)
find_package(TIFF 4.5 REQUIRED)
find_package(BZip2 REQUIRED)
pkg_check_modules(codecs REQUIRED IMPORTED_TARGET liblzma libzstd libturbojpeg)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(proj REQUIRED IMPORTED_TARGET proj)
pkg_check_modules(maxflow REQUIRED IMPORTED_TARGET maxflow)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

include(cmake/Sources.cmake)
# These have flags of their own, but for the list of methods, which the tests replace.
string(JOIN | ashlar_apart exact_predicates pu/tetrahedra field/least_squares options/methods)
# These only direct the work, or run once for a file. Fully optimised they take twice as long to
# compile.
string(JOIN | ashlar_directing ^apps/ ^tests/
       "^streaming/(options|estimate|upkeep|growth|products|run|collection|view|cluster)/" ^streaming/model/option
       ^streaming/model/report ^streaming/export/tile_folder ^storage/store.cpp)

# One library per layer, so that a dependency pointing the wrong way fails to link.
function(ashlar_layer name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  ashlar_units(units ${sources})
  add_library(${name} STATIC ${units})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
endfunction()

ashlar_layer(ashlar_kernels src)
target_link_libraries(ashlar_kernels PUBLIC fmt::fmt Boost::iostreams Eigen3::Eigen
                                     PRIVATE PkgConfig::maxflow PkgConfig::proj PkgConfig::xxhash PNG::PNG
                                             BZip2::BZip2 PkgConfig::codecs ${CHOLMOD_LIBRARY}
                                             OpenSSL::Crypto meshoptimizer::meshoptimizer
                                             TIFF::TIFF ${GEOTIFF_LIBRARY}
                                             pugixml::pugixml nlohmann_json::nlohmann_json)

# Its headers alone: CGAL's own target would add -frounding-math everywhere, and GMP.
set_source_files_properties(src/methods/pu/tetrahedra.cpp PROPERTIES
  COMPILE_DEFINITIONS "CGAL_DISABLE_GMP;CGAL_DISABLE_ROUNDING_MATH_CHECK;CGAL_NDEBUG")
set_source_files_properties(src/geometry/exact_predicates.cpp PROPERTIES
  COMPILE_DEFINITIONS "CGAL_DISABLE_GMP;CGAL_NDEBUG" COMPILE_OPTIONS "-frounding-math;-O1")
target_include_directories(ashlar_kernels SYSTEM PRIVATE ${CGAL_INCLUDE_DIRS} ${GEOTIFF_INCLUDE_DIR}
                                                         ${CHOLMOD_INCLUDE_DIR})

ashlar_layer(ashlar_storage storage)
target_link_libraries(ashlar_storage PUBLIC ashlar_kernels
                                     PRIVATE HDF5::HDF5 nlohmann_json::nlohmann_json PkgConfig::xxhash
                                             meshoptimizer::meshoptimizer PkgConfig::codecs)

ashlar_layer(ashlar_streaming streaming)
include(cmake/Revision.cmake)
target_compile_definitions(ashlar_streaming PRIVATE ASHLAR_VERSION="${PROJECT_VERSION}")
target_link_libraries(ashlar_streaming PUBLIC ashlar_storage
                                       PRIVATE OpenMP::OpenMP_CXX nlohmann_json::nlohmann_json)

file(GLOB cli_sources CONFIGURE_DEPENDS apps/cli/*.cpp)
ashlar_units(cli_units ${cli_sources})
add_executable(ashlar ${cli_units})
target_link_libraries(ashlar PRIVATE ashlar_streaming CLI11::CLI11 nlohmann_json::nlohmann_json
                                     PkgConfig::httplib)
target_compile_definitions(ashlar PRIVATE ASHLAR_VERSION="${PROJECT_VERSION}")

add_library(ashlar_library SHARED apps/library/library.cpp)
target_link_libraries(ashlar_library PRIVATE ashlar_streaming nlohmann_json::nlohmann_json)
target_include_directories(ashlar_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(ashlar_library PUBLIC cxx_std_20)
target_compile_definitions(ashlar_library PRIVATE ASHLAR_VERSION="${PROJECT_VERSION}")
# Raise the soname whenever a struct of the header grows.
set_target_properties(ashlar_library PROPERTIES OUTPUT_NAME ashlar EXPORT_NAME ashlar SOVERSION 2)
add_library(ashlar::ashlar ALIAS ashlar_library)

include(cmake/Sanitizers.cmake)
include(cmake/Python.cmake)
include(cmake/Install.cmake)

if(ASHLAR_TESTS)
  add_executable(mesh_scans examples/mesh_scans/mesh_scans.cpp)
  target_link_libraries(mesh_scans PRIVATE ashlar::ashlar)
  enable_testing()
  add_subdirectory(tests)
endif()
