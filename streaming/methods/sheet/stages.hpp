// The stages of `sheet`, each a kernel of src/sheet over the bricks.
#pragma once

#include <optional>

#include "src/methods/sheet/surfels.hpp"
#include "streaming/model/method.hpp"

namespace ashlar::sheet {

/// With the totals `flat_points`, of voxels that lie in a plane, and `points`.
[[nodiscard]] Layer find_surfels(Engine& engine, const Layer& sums, int edge,
                                 const SurfelOptions& options);

[[nodiscard]] Layer voxelise(Engine& engine, const Layer& surfels, int edge,
                             const SurfelOptions& options);

/// \param patches solid voxels to add, when `cells` is a surface that was thinned before
[[nodiscard]] Layer thin(Engine& engine, const Layer& cells, const std::optional<Layer>& patches,
                         int edge);

/// Lengths are in voxels.
struct GapOptions {
  double width = 0;
  std::vector<Vec3d> kept;  ///< Points in the holes that stay open.
};

/// The voxels that span the holes, with the total `holes`.
[[nodiscard]] Layer span_gaps(Engine& engine, const Layer& faces, int edge,
                              const GapOptions& options);

[[nodiscard]] Layer mesh(Engine& engine, const Layer& faces, int edge);

}  // namespace ashlar::sheet
