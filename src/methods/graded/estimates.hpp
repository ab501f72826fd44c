// The first estimate of a level's signed distance, before it is screened and cut.
#pragma once

#include <cstdint>
#include <vector>

#include "src/methods/graded/distance.hpp"

namespace ashlar::graded {

/// In voxels. No distance is greater.
inline constexpr float farthest = 3;

/// What is known of a band, by the places of its `VoxelRows`.
struct Estimates {
  /// A byte each, from the lowest: the support, the flags of a `Node`, and how sure it is.
  static constexpr int flags_shift = 8, sure_shift = 16;
  std::vector<float> distances;
  std::vector<std::int32_t> backings;
};

/// Starts from the level above, and follows the data where there is any.
[[nodiscard]] Estimates estimate_distances(const DistanceInput& input, const VoxelRows& rows);

/// From the air, points that lie about the top and are no part of it are low growth, or of a strip
/// that disagrees. Screening would fold the ground to reach them.
void drop_points_about_tops(DistanceInput& input, Box box);

}  // namespace ashlar::graded
