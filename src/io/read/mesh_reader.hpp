// Streams the vertices and faces of a mesh in PLY, OFF, OBJ, STL or GLB, plain or compressed.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>

#include "src/io/read/decode/soup_maker.hpp"

namespace ashlar {

/// Calls back for every vertex, finite or not, and every triangle, in file order: faces may come
/// before vertices. Polygons are split into fans. Every index is below the file's vertex count.
/// \throws InputError with file, position, cause and remedy
void read_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
               const std::function<void(const Triangle&)>& on_triangle);

/// The same as loose triangles, with what they say of colour and of having been filled in.
void read_soup(const std::filesystem::path& path, SoupReading reading, const SoupVisitor& visit);

/// The coordinate system that the file names; empty if none.
[[nodiscard]] std::string crs_of_mesh(const std::filesystem::path& path);

/// Whether every triangle of the file has three vertices of its own, as in STL.
[[nodiscard]] bool has_loose_corners(const std::filesystem::path& path);

}  // namespace ashlar
