// The normal of each voxel that holds points, from the planes of the level that suits them.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "src/surface/surfel.hpp"

namespace ashlar {

/// In a level's voxels: how far from a voxel its plane is looked for.
inline constexpr int normal_reach = 2;

/// The planes of one level, unpacked once for all the voxels around each.
class NormalFinder {
 public:
  /// \param box the voxels that will be asked for, grown by `normal_reach`
  NormalFinder(std::span<const Surfel> planes, Box box);

  /// The mean of the planes around a voxel's points, if one passes through them; a stray has none.
  /// \param position of those, in subvoxels of the planes' level
  /// \param stored the scan's own normal, of either sign. It is kept unless the plane belies it
  [[nodiscard]] std::optional<Vec3f> at(Vec3i position, Vec3f stored) const;

 private:
  struct Plane {
    Vec3f position;  ///< See `Surfel::from_origin`.
    Vec3f normal;
    float layer = 0;  ///< How far from it the points that it stands for may lie.
  };

  RankedCells cells_;
  std::vector<Plane> by_rank_;
};

}  // namespace ashlar
