// Every run measures its own mesh: its topology, and how far the points lie from it.
#pragma once

#include <cstdint>
#include <optional>

#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

/// \param near, width in world units; the second is the scan's
[[nodiscard]] Inspection inspect_mesh(Engine& engine, const StoredMesh& mesh,
                                      const LeafLayer& leaves, double near, double width);

}  // namespace ashlar
