// From the air: surfels for water, shadows and the undersides of bridges.
#pragma once

#include <vector>

#include "streaming/surface/surfel_layer.hpp"

namespace ashlar::graded {

/// In world units.
struct GapOptions {
  double width = 0;              ///< See `GapRule`.
  std::vector<Vec3d> kept = {};  ///< Points in holes that stay open.
};

/// Adds them to the levels above the finest, the narrowest gaps first.
void fill_gaps(Engine& engine, Facets& facets, const Lattice& finest, const GapOptions& options);

}  // namespace ashlar::graded
