// From local planes to the surfels that shape each level.
#pragma once

#include <optional>

#include "src/surface/tolerance.hpp"
#include "streaming/surface/contrast.hpp"
#include "streaming/surface/planes.hpp"

namespace ashlar::graded {

/// What decides a level's surfels, besides its planes. Lengths are in world units.
struct SurfelOptions {
  double noise = 0;     ///< Typical of the scan.
  double rounding = 0;  ///< See `measure_quantum`.
  std::optional<double> tolerance = {};
  Contrast contrast = {};
  /// If given, no surfel stands for finer ones above it, and the octree ends soon after. Each
  /// further level would let a point shape the surface twice as far away.
  std::optional<int> coarsest_level = {};
};

[[nodiscard]] Facets find_facets(Engine& engine, const Planes& planes,
                                 const SurfelOptions& options);

/// Those of one level, the sums of those `below`, and what the facets above add to them.
[[nodiscard]] SurfelLayer sum_surfels(Engine& engine, const Planes& planes, const Facets& facets,
                                      const SurfelLayer* below, const SurfelOptions& options);

}  // namespace ashlar::graded
