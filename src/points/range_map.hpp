// Scans that were taken as a grid of returns from one sensor.
#pragma once

#include <array>
#include <cstdint>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// world = rotation * scan + translation
struct Pose {
  std::array<Vec3d, 3> rotation_rows{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vec3d translation;

  /// The quaternion may have any length. One of zeros, which some writers give, turns nothing.
  [[nodiscard]] static Pose from_quaternion(double w, Vec3d axis, Vec3d translation) {
    const double length = dot(axis, axis) + w * w;
    const double s = length > 1e-100 ? 2 / length : 0;
    const auto [x, y, z] = axis;
    return {{{{1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)},
              {s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)},
              {s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)}}},
            translation};
  }

  [[nodiscard]] Vec3d turn(Vec3d v) const {
    return {dot(rotation_rows[0], v), dot(rotation_rows[1], v), dot(rotation_rows[2], v)};
  }
  [[nodiscard]] Vec3d place(Vec3d p) const { return turn(p) + translation; }
  /// First `inner`, then this.
  [[nodiscard]] Pose after(const Pose& inner) const {
    Pose both{{}, place(inner.translation)};
    for (int i = 0; i < 3; ++i) {
      for (int k = 0; k < 3; ++k)
        both.rotation_rows[i] += inner.rotation_rows[k] * rotation_rows[i][k];
    }
    return both;
  }
};

/// Row by row, as a manifest has it.
[[nodiscard]] inline std::array<double, 16> matrix_of(const Pose& pose) {
  const auto& [a, b, c] = pose.rotation_rows;
  const Vec3d t = pose.translation;
  return {a.x, a.y, a.z, t.x, b.x, b.y, b.z, t.y, c.x, c.y, c.z, t.z, 0, 0, 0, 1};
}

/// Of a pinhole camera, whose pixel in column u and row v shows a `point` at depth z.
struct Intrinsics {
  double fx = 0, fy = 0, cx = 0, cy = 0;  ///< All zero if unknown.

  [[nodiscard]] Vec3d point(double u, double v, double z) const {
    return {(u - cx) * z / fx, (v - cy) * z / fy, z};
  }
};

enum class Sensor : std::uint32_t {
  station = 1,  ///< Rays fan out from the origin of its frame, as from a tripod.
  pinhole = 2,  ///< Likewise, through an image plane.
  sweep = 3,    ///< It looks along -z from afar, as Cyberware's scanners do.
};

struct RangeMap {
  std::uint32_t number =
      0;  ///< Within its file, from 1; 0 for a file that is one scan with no grid.
  Sensor sensor = Sensor::station;
  std::uint32_t rows = 0;  ///< 0 if there is a sensor but no grid.
  std::uint32_t columns = 0;
  Pose pose;  ///< Of the sensor.
  Intrinsics intrinsics;
};

/// Where a point lies in a range map.
struct GridCell {
  std::uint32_t map = 0;  ///< Its `number`, or 0 if the point is in none.
  std::uint32_t row = 0;
  std::uint32_t column = 0;
  friend bool operator==(const GridCell&, const GridCell&) = default;
};

/// Where on a trajectory a point was measured from.
struct PathStamp {
  float range = 0;    ///< From the scanner; 0 if the trajectory did not place the point.
  float seconds = 0;  ///< Since the trajectory began.
  friend bool operator==(const PathStamp&, const PathStamp&) = default;
};

}  // namespace ashlar
