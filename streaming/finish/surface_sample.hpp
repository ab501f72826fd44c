#pragma once

#include "src/points/local_surface.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

/// A point of the scanned surface. Lengths are in world units.
struct SurfacePoint {
  double area = 0;       ///< That it stands for.
  double tolerance = 0;  ///< A mesh this near passes through it.
};
struct SurfaceSampleRecord {
  Array<Vec3d> positions = {};  ///< Sorted.
  Array<SurfacePoint> points = {};
  Array<Disagreement> disagreements = {};
  ASHLAR_FIELDS(positions, points, disagreements)
};
using SurfaceSample = Layer<SurfaceSampleRecord>;

/// Some thousands of the points that lie flat with their neighbours, weighted so that a sparse far
/// field counts for its area and not for its few points.
[[nodiscard]] SurfaceSample sample_surface(Engine& engine, const LeafLayer& leaves, double noise,
                                           const std::optional<Bounds>& crop);

}  // namespace ashlar
