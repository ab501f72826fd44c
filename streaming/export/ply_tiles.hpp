#pragma once

#include "streaming/export/tile_layer.hpp"
#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// The tiles hold every face once.
[[nodiscard]] TileLayer make_ply_tiles(Engine& engine, const AttributedMesh& attributed,
                                       const ExportOptions& options);

}  // namespace ashlar
