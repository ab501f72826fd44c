// A text table of GPS time, x, y and z.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "src/points/trajectory.hpp"

namespace ashlar {

/// What the headings of a trajectory say about its coordinates.
struct PathFrame {
  /// Degrees in a unit of x and y, if these are a longitude and a latitude.
  std::optional<double> degrees;
  bool ellipsoidal = false;             ///< z is the height above the ellipsoid.
  std::optional<double> height_metres;  ///< In a unit of z.
};

/// \throws InputError
[[nodiscard]] PathFrame read_path_frame(const std::filesystem::path& path);

/// A long one is thinned evenly, to stay within `trajectory_bytes`. The one read last is kept,
/// since every slice of every scan asks for it.
/// \param crs if given, degrees and heights above the ellipsoid are converted to it, as far as PROJ
/// can \throws InputError with file, line, cause and remedy
[[nodiscard]] std::shared_ptr<const Trajectory> read_trajectory(const std::filesystem::path& path,
                                                                const std::string& crs = "");

inline constexpr std::size_t trajectory_bytes = 8 << 20;

}  // namespace ashlar
