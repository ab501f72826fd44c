// The coarsest level of the field, solved whole, and again whenever the scribbles change.
// The field is negative inside, and measured in voxels of its level.
#pragma once

#include <map>

#include "src/grid/constraint.hpp"
#include "src/methods/field/critical.hpp"
#include "src/methods/field/distance_transform.hpp"
#include "src/methods/field/least_squares.hpp"

namespace ashlar::field {

struct CoarseScan {
  Placement placement;
  Box box;                        ///< Whole top cells of the octree, well clear of the samples.
  std::vector<VoxelSum> samples;  ///< With outward normals.
  BitGrid inside;  ///< By a rough solution. Far from the samples, a constraint must agree with it.
};

class CoarseField {
 public:
  explicit CoarseField(CoarseScan scan);
  CoarseField(const CoarseField&) = delete;
  CoarseField& operator=(const CoarseField&) = delete;

  /// Replaces the scribbles, and solves. Only those that changed touch the factorisation.
  void scribble(std::span<const Constraint> constraints);

  [[nodiscard]] const Placement& placement() const { return scan_.placement; }
  /// At the voxels' centres.
  [[nodiscard]] const FieldGrid& values() const { return values_; }
  /// Unranked.
  [[nodiscard]] std::vector<WeakRegion> weak_regions() const;

 private:
  [[nodiscard]] std::vector<Row> locate_and_constrain();

  CoarseScan scan_;
  DistanceTransform distances_;
  DualMesh mesh_;
  Grid<std::int32_t> tetrahedron_at_;  ///< Of each voxel's centre; -1 beyond the outermost nodes.
  LeastSquares system_;
  std::map<std::pair<Vec3i, bool>, Row> scribbled_;
  std::vector<double> solution_;
  FieldGrid values_;
};

/// The octree whose finest cells hold the samples.
[[nodiscard]] GradedOctree octree_of(std::span<const VoxelSum> samples, Box box);

}  // namespace ashlar::field
