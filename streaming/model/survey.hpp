#pragma once

#include <optional>

#include "src/points/colour.hpp"
#include "streaming/engine/layer.hpp"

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
  GreyScale greys = {};  ///< Of the points that have an intensity in place of a colour.
  /// The share of its convex outline that the scan covers, seen along its thinnest axis.
  double coverage = 0;
  double dense_spacing = 0;     ///< A twentieth of the points lie closer together.
  double sparsest_spacing = 0;  ///< A fiftieth of those on a surface lie farther apart.
  double steep_share = 0;       ///< Of the points, those on walls.
  double blind_share = 0;       ///< Those that have no line of sight.
  bool flat =
      false;  ///< Whether a typical point's neighbours are a surface: no volume, and no curve.
  /// The largest share of the points whose normals lie along one axis, as floors and ceilings do.
  double parallel_share = 0;
  /// If the colours were balanced: for each leaf, in the same order, those to use for its own.
  std::optional<Layer<Colour>> colours = {};

  [[nodiscard]] double width() const { return max_component(extent.size()); }
};

/// The voxels of the scan's extent, and a margin.
[[nodiscard]] inline Window whole_scan(const Survey& survey, double voxel, int margin) {
  const Vec3l low = rounded_down(survey.extent.low / voxel);
  const Vec3l high = rounded_down(survey.extent.high / voxel) + Vec3l::all(1);
  const Vec3l centre = (low + high) >> 1;
  return {centre, Box{(low - centre).as<int>(), (high - centre).as<int>()}.grown(margin)};
}

}  // namespace ashlar
