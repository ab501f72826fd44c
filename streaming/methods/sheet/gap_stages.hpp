// The stages that find what should span the gaps of a thinned surface. Both give solid voxels,
// which are to be thinned in turn.
#pragma once

#include <vector>

#include "streaming/methods/sheet/stages.hpp"

namespace ashlar::sheet {

/// Lengths are in voxels.
struct GapOptions {
  double width = 0;
  std::vector<Vec3d> kept;  ///< Points in the holes that stay open.
};

/// Between two boundaries.
[[nodiscard]] CellLayer bridge_gaps(Engine& engine, const CellLayer& faces,
                                    const GapOptions& options);

/// Within one.
[[nodiscard]] CellLayer span_gaps(Engine& engine, const CellLayer& faces,
                                  const GapOptions& options);

}  // namespace ashlar::sheet
