# One libFuzzer target for each parser. scripts/fuzz builds and runs them, with clang.
cmake_minimum_required(VERSION 3.25)
project(ashlar_fuzz LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
get_filename_component(root ${PROJECT_SOURCE_DIR}/../.. ABSOLUTE)

find_package(Boost 1.74 REQUIRED COMPONENTS iostreams)
find_package(fmt REQUIRED)
find_package(meshoptimizer REQUIRED)
find_package(PNG REQUIRED)
find_package(pugixml REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(BZip2 REQUIRED)
pkg_check_modules(codecs REQUIRED IMPORTED_TARGET liblzma libzstd libturbojpeg)
pkg_check_modules(proj REQUIRED IMPORTED_TARGET proj)

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/src/io/read/*.cpp)
list(FILTER sources EXCLUDE REGEX "/(check_[a-z]+|[a-z_]*soup|polygon_file)\\.cpp$")
foreach(used IN ITEMS base/error base/file mesh/core/soup points/colour points/trajectory
                      points/visibility)
  list(APPEND sources ${root}/src/${used}.cpp)
endforeach()
add_library(parsers STATIC ${sources})
target_include_directories(parsers PUBLIC ${root})
target_compile_options(parsers PRIVATE -O1 -gline-tables-only ${sanitizers} -fsanitize=fuzzer-no-link)
target_link_options(parsers PUBLIC ${sanitizers})
target_link_libraries(parsers PUBLIC Boost::iostreams fmt::fmt PNG::PNG pugixml::pugixml
                                     PkgConfig::proj BZip2::BZip2 PkgConfig::codecs
                                     meshoptimizer::meshoptimizer)

add_executable(write_seeds write_seeds.cpp)
target_link_libraries(write_seeds PRIVATE parsers)

add_library(harness OBJECT fuzz_reader.cpp)
target_compile_options(harness PRIVATE -O1 ${sanitizers})
target_link_libraries(harness PUBLIC parsers)

# A target takes its format from its own name.
foreach(extension IN ITEMS conf e57 json las laz obj off pcd ply png ptx stl xyz)
  add_executable(fuzz_${extension})
  target_link_options(fuzz_${extension} PRIVATE -fsanitize=fuzzer)
  target_link_libraries(fuzz_${extension} PRIVATE harness)
endforeach()
