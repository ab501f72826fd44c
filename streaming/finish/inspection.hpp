// Every run measures its own mesh: its topology, and how far the points lie from it.
#pragma once

#include <cstdint>
#include <optional>

#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

/// Leaves out what takes stages of its own: `crossing_faces`, and `orientable` unless it is
/// oriented. \param near, width, noise in world units; the last two are the scan's \param crop if
/// given, only the points within it count
/// \param denied what was left out on purpose: a point there that the mesh misses is no miss
[[nodiscard]] Inspection inspect_mesh(Engine& engine, const StoredMesh& mesh,
                                      const LeafLayer& leaves, double near, double width,
                                      double noise, const std::optional<Bounds>& crop,
                                      std::span<const Denied> denied = {});

/// Whether all neighbouring faces agree in their winding.
[[nodiscard]] bool is_oriented(Engine& engine, const StoredMesh& mesh);

}  // namespace ashlar
