// The stages of `sheet`, each a kernel of src/methods/sheet over the bricks.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/methods/sheet/complex.hpp"
#include "src/methods/sheet/surfels.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar::sheet {

struct SurfelTotals {
  std::uint64_t points = 0;
  std::uint64_t flat_points = 0;  ///< In voxels that lie in a plane.
  ASHLAR_FIELDS(points, flat_points)

  [[nodiscard]] double flat_share() const { return double(flat_points) / double(points); }
};
/// The bounds hold all that the surfels reach, and the tag is the farthest reach.
using SurfelLayer = Layer<Surfel, SurfelTotals>;

struct GapTotals {
  std::uint64_t holes = 0, bridges = 0;
  ASHLAR_FIELDS(holes, bridges)
};
using CellLayer = Layer<Cell, GapTotals>;

[[nodiscard]] SurfelLayer find_surfels(Engine& engine, const SumsLayer& sums,
                                       const SurfelOptions& options);

[[nodiscard]] CellLayer voxelise(Engine& engine, const SurfelLayer& surfels,
                                 const SurfelOptions& options);

/// \param patches solid voxels to add, when `cells` is a surface that was thinned before
[[nodiscard]] CellLayer thin(Engine& engine, const CellLayer& cells,
                             const std::optional<CellLayer>& patches);

[[nodiscard]] StoredMesh mesh(Engine& engine, const CellLayer& faces);

}  // namespace ashlar::sheet
