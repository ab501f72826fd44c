// Binary glTF. Each attribute is an array of its own, so a file can be written a stretch at a time.
#pragma once

#include "src/io/write/encodings.hpp"

namespace ashlar {

/// Positions, normals, distances and colours; those that the layout lacks are empty.
inline constexpr int glb_vertex_arrays = 4;

/// \param offset is subtracted from every position
[[nodiscard]] std::array<std::string, glb_vertex_arrays> glb_vertices(
    VertexLayout layout, std::span<const TileVertex> vertices, Vec3d offset);
[[nodiscard]] std::uint64_t glb_array_bytes(VertexLayout layout, std::uint64_t vertices,
                                            std::uint64_t faces);

/// All that precedes those arrays and then the faces. The node moves the mesh back by `offset`.
/// \param bounds of the positions, before the offset is subtracted
[[nodiscard]] std::string glb_header(VertexLayout layout, std::uint64_t vertices,
                                     std::uint64_t faces, const Bounds& bounds, Vec3d offset,
                                     const std::string& crs);

[[nodiscard]] std::string glb_file(VertexLayout layout, const TileMesh& mesh);

}  // namespace ashlar
