#pragma once

#include "streaming/model/method.hpp"

namespace ashlar::graded {

/// In the local voxel: the widest hole that is filled unless `--hole-size` says otherwise. From a
/// station that spares doors and windows; from the air it takes in shadows, and canals.
inline constexpr double usual_hole_voxels = 14, airborne_hole_voxels = 40;

struct Trimmed {
  StoredMesh mesh;
  std::size_t holes_filled = 0;
};

/// Cuts a closed surface back to what the data supports, and the holes in that which are small.
[[nodiscard]] Trimmed trim_to_data(Engine& engine, StoredMesh mesh, const HoleOptions& holes,
                                   double default_voxels);

}  // namespace ashlar::graded
