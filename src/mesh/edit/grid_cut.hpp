// Cuts a mesh on the planes of a grid. What becomes of an edge depends on that edge alone, so parts
// of a mesh that are cut apart from each other still meet exactly.
#pragma once

#include <functional>
#include <optional>

#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

struct TileGrid {
  double size = 0;
  /// A vertex that is nearer to a plane counts as on it, or rounding would make two one.
  double snap = 0;
  /// The axis along which its cells have no end, if they are columns and not cubes.
  std::optional<int> upward = {};

  [[nodiscard]] Vec3l cell_of(Vec3d p) const;
  [[nodiscard]] Bounds box_of(Vec3l cell) const;
};

/// What a face has in one cell.
struct Fragment {
  Vec3l cell;
  Vec3d centre;
  TileVertex corner;  ///< One of the face's.
};

/// Leaves the faces of the fragments that are wanted. A new vertex has the id of the nearer end of
/// its edge, and above `stored_id_bits` a number that tells it apart.
void cut_on_grid(TileMesh& mesh, const TileGrid& grid,
                 const std::function<bool(const Fragment&)>& wanted);

}  // namespace ashlar
