// A finer level of the field in one brick. Near the zero set the octree is uniform, so its matrix
// is the seven-point Laplacian; a number of Chebyshev steps from the level above reaches a
// known way.
#pragma once

#include "src/grid/constraint.hpp"
#include "src/mesh/core/mesh_piece.hpp"
#include "src/methods/field/critical.hpp"
#include "src/methods/field/distance_transform.hpp"

namespace ashlar::field {

[[nodiscard]] constexpr int refinement_halo(int sweeps) { return sweeps + 6; }

/// Sums of squares over a core's unknowns, before and after. They are whole numbers, so that those
/// of many bricks add up alike in any order.
struct Residuals {
  double first = 0, last = 0;
};

/// The voxels that have a neighbour of the other sign.
[[nodiscard]] BitGrid zero_set(const FieldGrid& field);

/// Dual marching cubes: the cubes are those between the voxels' centres.
/// \pre the field holds the core and 2 voxels around it
[[nodiscard]] MeshPiece zero_mesh(const FieldGrid& field, Box core);

class RefinedField {
 public:
  /// \param above the level above, over the halo and a voxel more \param samples of the halo too,
  /// in key order
  RefinedField(const FieldGrid& above, std::span<const VoxelSum> samples,
               const ForcedVoxels& forced, Box core, int sweeps);

  /// Right for the core and 2 voxels around it.
  [[nodiscard]] const FieldGrid& values() const { return values_; }
  /// Whether the sweeps touched the core or its neighbours.
  [[nodiscard]] bool matters() const { return active_.cropped(core_.grown(1)).any(); }
  [[nodiscard]] std::vector<WeakRegion> weak_regions(const Placement& placement) const;
  [[nodiscard]] Residuals residuals() const { return residuals_; }
  [[nodiscard]] MeshPiece mesh() const;

 private:
  Box core_;
  FieldGrid values_;
  DistanceTransform distances_;
  BitGrid active_;
  Residuals residuals_;
};

}  // namespace ashlar::field
