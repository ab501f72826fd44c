// Every run measures its own mesh: its topology, and how far the points lie from it.
#pragma once

#include <cstdint>
#include <optional>

#include "src/mesh/measure/distance_stats.hpp"
#include "src/mesh/measure/misses.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

struct Inspection {
  std::uint64_t vertices = 0;
  std::uint64_t faces = 0;
  std::uint64_t components = 0;
  bool watertight = false;            ///< Closed, manifold and consistently wound.
  std::optional<std::int64_t> genus;  ///< Summed over components, if watertight.
  std::int64_t euler_characteristic = 0;
  std::uint64_t boundary_loops = 0;
  std::uint64_t junction_edges = 0;
  bool orientable = false;
  double filled_share = 0;  ///< Of the vertices, those that span holes.
  /// From a sample of the points. Exact up to 8 voxels; beyond that, a close upper bound.
  DistanceStats fit;
  double near_share = 0;     ///< Of the sample, within `near` of the mesh.
  std::vector<Miss> misses;  ///< Where the others gather.
};

/// \param near, width in world units; the second is the scan's
[[nodiscard]] Inspection inspect_mesh(Engine& engine, const StoredMesh& mesh, const Layer& leaves,
                                      double near, double width);

}  // namespace ashlar
