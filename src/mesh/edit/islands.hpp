// Stray islands: small closed surfaces around clumps of outliers, and bubbles that no point backs.
#pragma once

#include <span>
#include <vector>

#include "src/grid/parts.hpp"
#include "src/mesh/core/patch.hpp"

namespace ashlar {

struct PieceParts {
  /// A part's size is its own vertices, and its amount those whose voxel holds samples.
  Parts parts;
  std::vector<std::uint32_t> of_vertex;  ///< Ghosts included.
};

[[nodiscard]] PieceParts label_parts(const PieceView& piece, int brick_edge, int reach = 1,
                                     int level = 0);

struct IslandRule {
  double samples_per_vertex = 1;  ///< What a well-sampled surface has, at most 1.
  /// This many samples make an object of its own, however large the scene.
  double ample_support = 300;
};

/// \param largest_amount of any component
[[nodiscard]] bool is_island(PartWeight component, double largest_amount, IslandRule rule);

/// \param keep by vertex, ghosts included; the same for all three corners of a face
[[nodiscard]] MeshPiece keep_vertices(const PieceView& piece, const std::vector<bool>& keep);

}  // namespace ashlar
