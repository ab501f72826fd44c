// Meshes as PLY, OBJ and STL, a stretch at a time.
#pragma once

#include <string>

#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

template <class T>
void append_bytes(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

/// In lines short enough for every PLY reader, and free of anything that could end one.
[[nodiscard]] std::string crs_comments(const std::string& crs,
                                       std::string_view keyword = "comment");

[[nodiscard]] std::string ply_header(const VertexLayout& layout, std::uint64_t vertices,
                                     std::uint64_t faces, double voxel, const std::string& crs);
[[nodiscard]] std::size_t ply_vertex_bytes(const VertexLayout& layout);
inline constexpr std::size_t ply_face_bytes = 1 + sizeof(Face);
[[nodiscard]] std::string ply_vertices(const VertexLayout& layout, const TileMesh& mesh);
[[nodiscard]] std::string ply_faces(std::span<const Face> faces);

[[nodiscard]] std::string obj_header(const std::string& crs);
[[nodiscard]] std::string obj_vertices(const VertexLayout& layout,
                                       std::span<const TileVertex> vertices);
[[nodiscard]] std::string obj_faces(const VertexLayout& layout, std::span<const Face> faces);

/// A textured mesh's `vt` lines, material and faces. Its vertices are written elsewhere, by their
/// ids. \param number of its material \param first_place how many `vt` lines precede it
[[nodiscard]] std::string obj_textured(const TileMesh& mesh, std::size_t number,
                                       std::uint64_t first_place);
[[nodiscard]] std::string obj_material(std::size_t number, std::string_view image_file);

/// \param offset is subtracted from every position
[[nodiscard]] std::string stl_header(std::uint32_t faces, Vec3d offset);
[[nodiscard]] std::string stl_faces(const TileMesh& mesh, Vec3d offset);

}  // namespace ashlar
