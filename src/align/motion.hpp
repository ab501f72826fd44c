// Small rigid motions, and the 6 x 6 matrices of their normal equations.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "src/geometry/covariance.hpp"
#include "src/points/range_map.hpp"

namespace ashlar::align {

/// A shift, and then a turn in radians times the radius of what turns: six lengths.
using Motion = std::array<double, 6>;
/// By rows.
using Block = std::array<Motion, 6>;

[[nodiscard]] inline double dot(const Motion& a, const Motion& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5];
}
inline void add_times(Motion& sum, const Motion& added, double factor) {
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += added[i] * factor;
}
[[nodiscard]] Motion times(const Block& block, const Motion& motion);
[[nodiscard]] Block times(const Block& a, const Block& b);
/// \pre it is symmetric and positive definite
[[nodiscard]] Block inverse(Block block);

/// What moves as one: a view that stood still, or the instant at which a stretch of a trajectory
/// begins. The points of a stretch move with its two ends, each by its share.
struct Body {
  Vec3d centre = {};  ///< Of its points, as they were read.
  SymmetricMatrix covariance = {};
  double points = 0;
  double radius = 1;  ///< The root of their mean square distance from the centre.
  Motion motion = {};
  /// Bodies that overlaps join have the same.
  std::uint32_t group = 0;
  std::uint16_t follows = 0;  ///< 1 if it is on a trajectory, after the body before it.
  std::uint16_t pinned = 0;   ///< 1 if it must stay where it is.

  [[nodiscard]] Vec3d shift() const { return {motion[0], motion[1], motion[2]}; }
  [[nodiscard]] Vec3d turn() const { return Vec3d{motion[3], motion[4], motion[5]} / radius; }
  [[nodiscard]] Pose correction() const;
  /// How far each part of a motion takes a place along a direction.
  [[nodiscard]] Motion lever(Vec3d place, Vec3d direction) const;
};

/// Where the corrections take a point of a view, and a direction there.
[[nodiscard]] Vec3d corrected_place(std::span<const Pose> corrections, std::uint32_t view,
                                    double share, Vec3d place);
[[nodiscard]] Vec3f corrected_direction(std::span<const Pose> corrections, std::uint32_t view,
                                        double share, Vec3f direction);

}  // namespace ashlar::align
