// What a run will need, told before it starts.
#pragma once

#include <cstdint>

#include "streaming/engine/monitor.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// The points and their bytes are close. What follows from the surface's area is rough until the
/// points have been surveyed: within a factor of two or three.
struct Estimate {
  double points = 0;
  double point_bytes = 0;  ///< Of the stored points.
  double vertices = 0;
  double bricks = 0;
  double tasks = 0;
  double least_memory_bytes = 0;
  double store_bytes = 0;  ///< At the peak.
  double ray_bytes = 0;    ///< Of those, for the lines of sight. It varies most from scan to scan.
  double output_bytes = 0;
  /// Of these figures, the share that the run may prove to need. No run is refused for the rest.
  double sure_share = 1;
  /// Stations may put any number of points into a voxel, and a site's area cannot be told from its
  /// spacing. Then only the points themselves can be a reason to refuse.
  bool area_is_guessed = false;
};

/// From the heads of the files alone.
[[nodiscard]] Estimate estimate_run(const ScanSet& scans, const ReconstructOptions& options);
/// \param area of the surface, in voxels squared; 0 to guess it from the options
[[nodiscard]] Estimate estimate_run(const ScanSet& scans, const StoredPoints& points, double area,
                                    const ReconstructOptions& options);

/// The bytes that could be written in or below `path`, which need not exist yet.
[[nodiscard]] double free_bytes(const std::filesystem::path& path);

/// Warns if the run may not fit on the disk. \throws IoError if it clearly cannot
void require_room(const ReconstructOptions& options, const Estimate& estimate, Monitor& monitor);

}  // namespace ashlar
