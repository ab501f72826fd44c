// The stages that find what should span the gaps of a thinned surface. Both give solid voxels,
// which are to be thinned in turn.
#pragma once

#include <vector>

#include "src/methods/sheet/rims.hpp"
#include "streaming/methods/sheet/stages.hpp"

namespace ashlar::sheet {

/// Lengths are in voxels.
struct GapOptions {
  double width = 0;
  std::vector<Vec3d> kept;  ///< Points in the holes that stay open.
};

[[nodiscard]] Layer<Rim> list_rims(Engine& engine, const CellLayer& faces);

/// Between two boundaries.
[[nodiscard]] CellLayer bridge_gaps(Engine& engine, const CellLayer& faces, const Layer<Rim>& rims,
                                    const GapOptions& options);

/// Within one.
[[nodiscard]] CellLayer span_gaps(Engine& engine, const CellLayer& faces, const Layer<Rim>& rims,
                                  const GapOptions& options);

}  // namespace ashlar::sheet
