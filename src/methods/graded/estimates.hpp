// The first estimate of a level's signed distance, before it is screened and cut.
#pragma once

#include <cstdint>
#include <vector>

#include "src/methods/graded/distance.hpp"

namespace ashlar::graded {

/// In voxels. No distance is greater.
inline constexpr float farthest = 3;

/// What is known of a voxel before the cut, besides its distance.
struct Estimate {
  Node node;
  float sure = 0;          ///< From 0 to 1: how far this level's data decides its side.
  float crispness = 0;     ///< Likewise, how far facets decide its distance.
  float noise = INFINITY;  ///< Of their points, if those of this level and of one face decide it.
};

/// Those of a band, by the places of its `VoxelRows`.
struct Estimates {
  std::vector<float> distances;
  std::vector<Estimate> voxels;
};

/// Starts from the level above, and follows the data where there is any.
[[nodiscard]] Estimates estimate_distances(DistanceInput& input, const BitGrid& band,
                                           const VoxelRows& rows);

/// From the air, points that lie about the top and are no part of it are low growth, or of a strip
/// that disagrees. Screening would fold the ground to reach them.
void drop_points_about_tops(DistanceInput& input, Box box);

}  // namespace ashlar::graded
