cmake_minimum_required(VERSION 3.20)
project(mesh_scans LANGUAGES CXX)

find_package(ashlar 0.1 REQUIRED)
add_executable(mesh_scans mesh_scans.cpp)
target_link_libraries(mesh_scans PRIVATE ashlar::ashlar)
