// Whether a trajectory can be that of the scanner which measured some points.
#pragma once

#include <optional>
#include <span>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// A point, and where the trajectory puts the scanner at its time.
struct Sighting {
  Vec3d point, scanner;
};

struct PathFit {
  enum class Verdict { plausible, doubtful, impossible };

  Verdict verdict = Verdict::plausible;
  double range = 0;      ///< The median from a point to its scanner, in the points' unit.
  bool swapped = false;  ///< The path fits far better with its x and y exchanged.
};

/// Judges by medians, so that strays do not count.
/// \param metres in a unit of the coordinates, if that is known \pre there is a sighting
[[nodiscard]] PathFit judge_path(std::span<const Sighting> sightings, std::optional<double> metres);

/// Judges by the least distance that the two boxes allow, and so finds only the impossible.
[[nodiscard]] PathFit judge_path(const Bounds& points, const Bounds& path,
                                 std::optional<double> metres);

}  // namespace ashlar
