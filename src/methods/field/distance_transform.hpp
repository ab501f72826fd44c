// The nearest sample of each voxel, and the automatic constraints that follow from it.
#pragma once

#include <optional>

#include "src/points/voxel_sums.hpp"

namespace ashlar::field {

class DistanceTransform {
 public:
  static constexpr float near = 2.2F;

  /// Out to `near`. \param samples with outward normals; they must outlive this.
  /// Those over two voxels beyond the box are left out
  DistanceTransform(std::span<const VoxelSum> samples, Box box);
  /// Extends it to the whole box.
  void spread();

  /// To the voxel's centre; `near` if unknown.
  [[nodiscard]] float distance(Vec3i voxel) const;

  /// The signed distance, at the maxima of the distance capped at a voxel or so. The sign is the
  /// side of the nearest sample, so there is none for a voxel that lies beside it, as over a hole.
  [[nodiscard]] std::optional<float> target(Vec3i voxel) const;

 private:
  [[nodiscard]] Vec3f offset(Vec3i voxel, int sample) const;

  std::span<const VoxelSum> samples_;
  Box box_;
  // Both have room beside the box, for whole vectors.
  Grid<float> squares_;
  Grid<std::int32_t> nearest_;  ///< One more than the sample's number; 0 if there is none.
};

}  // namespace ashlar::field
