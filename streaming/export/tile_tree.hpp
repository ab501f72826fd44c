// Groups a mesh's faces into tiles, from the index alone.
#pragma once

#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// Some faces of one piece.
struct FaceRange {
  std::uint32_t piece = 0, begin = 0, end = 0;
};

struct TileNode {
  std::vector<FaceRange> ranges;  ///< Of a leaf.
  std::vector<std::uint32_t> children;
  int height = 0;
};

/// Halves the faces across their longest extent until there are at most `most_faces`, and their
/// texture, if any, fits one atlas. A node has up to four children, which precede it; the root is
/// last.
[[nodiscard]] std::vector<TileNode> plan_tiles(const Engine& engine, const MeshLayer& pieces,
                                               std::span<const std::uint32_t> some,
                                               std::uint64_t most_faces,
                                               const std::optional<Texturing>& texturing = {});
[[nodiscard]] std::vector<TileNode> plan_tiles(const Engine& engine,
                                               const AttributedMesh& attributed,
                                               std::uint64_t most_faces);

/// \param within if given, only the faces that may reach into it
[[nodiscard]] TileMesh read_tile(const PieceReader& reader, std::span<const FaceRange> ranges,
                                 const std::optional<Bounds>& within = {});

}  // namespace ashlar
