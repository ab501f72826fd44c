// A file of points, and all that is said of it outside the file.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "src/points/point_field.hpp"
#include "src/points/range_map.hpp"

namespace ashlar {

/// Stored points outlast the code that read them. This rises when the same file comes to give other
/// fields or times, so that a run which names the file again does not reuse the old values.
inline constexpr int field_reading_revision = 1;

/// What the user says about how to read all files.
struct ReadOptions {
  std::string columns = {};  ///< The meaning of a table's columns; by default detected.
  /// The LAS classes to keep; by default all but noise. Withheld points are dropped either way.
  std::vector<std::uint8_t> classes = {};
  bool unfiltered = false;  ///< Keep every valid point, whatever its class or flags.
  /// For a look at the first points: their cells may be left at zero, if they are slow to find.
  bool cursory = false;
  std::filesystem::path trajectory =
      {};                   ///< It gives a line of sight to each point that has a time.
  PointFields fields = {};  ///< Those to read, where a file has them.
  /// The scans' system, if the trajectory is in degrees or has heights above the ellipsoid.
  std::string trajectory_crs = {};
  /// The `field_reading_revision` of the release that chose the fields or the trajectory.
  int revision = 0;
};

/// What turns the pixels of a depth image into points.
struct DepthCamera {
  Intrinsics intrinsics;
  double steps_per_unit = 1000;    ///< A pixel's value over this is its depth.
  bool highest_is_invalid = true;  ///< 65535 means no return, as 0 always does.
};

/// One file of points, with what its scan set and the user say about it.
struct ScanSource {
  std::filesystem::path path;
  std::optional<Pose> pose = {};
  std::optional<Vec3d> sight = {};    ///< Towards the sensor, in the scan's own frame.
  std::optional<Vec3d> station = {};  ///< Or the sensor's position, in that frame.
  std::optional<DepthCamera> camera = {};
  ReadOptions options = {};
};

}  // namespace ashlar
