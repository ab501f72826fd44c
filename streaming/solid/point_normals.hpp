// From the voxels' normals to those of the points.
#pragma once

#include "storage/point_leaf.hpp"
#include "streaming/engine/owners.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar {

/// The levels that a point falls back on, if its own voxel was too empty to count.
inline constexpr int point_normal_levels = 3;

/// See `NormalsReport`.
struct RepairTotals {
  std::uint64_t missing = 0, reversed = 0;
  ASHLAR_FIELDS(missing, reversed)
};

class PointNormals {
 public:
  static constexpr std::size_t memory_bytes = 24 * mebibyte;
  explicit PointNormals(const VoxelNormals& normals);

  /// The stored normal, turned if need be, or else the estimate. Zero for a stray that has neither.
  [[nodiscard]] Vec3f of(const PointLeaf& leaf, std::size_t point);

  RepairTotals repairs;

 private:
  [[nodiscard]] Vec3f estimate(Vec3d position);

  const VoxelNormals& normals_;
  std::vector<Owners<SumsLayer>> levels_;
};

/// Counts the stored normals that are zero, or face the wrong way.
[[nodiscard]] NormalsReport audit_normals(Engine& engine, const MethodInput& input,
                                          const VoxelNormals& normals);

}  // namespace ashlar
