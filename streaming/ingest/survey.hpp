#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/ingest/ingest_stages.hpp"

namespace ashlar {

/// What a sample of the stored points says about the scan. Lengths are in world units.
struct Survey {
  double spacing = 0;         ///< The median square root of the area per point.
  double sparse_spacing = 0;  ///< The spacing that a tenth of the points exceed.
  double noise = 0;           ///< The median standard deviation about the local surface.
  double fit_radius = 0;      ///< See `best_fit_radius`.
  Bounds extent;              ///< Of the points, far strays aside.
  bool has_normals = false;
  bool has_sights = false;
  /// The step between float32 values at the scan's place, if that is how its points came.
  double coordinate_step = 0;
  bool has_colours = false;
  double brightest = 0;  ///< The intensity that is shown as white; 0 if there are none.
  /// The share of its convex outline that the scan covers, seen along its thinnest axis.
  double coverage = 0;

  [[nodiscard]] double width() const { return max_component(extent.size()); }
};

/// \throws InputError if the points are too few, or lie on a line
[[nodiscard]] Survey survey_points(Engine& engine, const StoredPoints& points);

/// The voxel for when the user gives none: as fine as spacing and noise support.
[[nodiscard]] double natural_voxel(const Survey& survey);
/// To steps of a quarter octave, so that a few points more or fewer change nothing.
[[nodiscard]] double round_voxel(double voxel);
/// The smallest power of two that covers the extent, over 2^depth.
[[nodiscard]] double voxel_at_depth(const Survey& survey, int depth);

/// Leaves in an order that keeps neighbours together.
[[nodiscard]] std::vector<const IndexEntry*> leaves_in_space_order(const Layer& leaves);

/// At most `most` points, spread evenly over the stored ones.
[[nodiscard]] std::vector<Vec3d> sample_points(const Layer& leaves, std::size_t most);

}  // namespace ashlar
