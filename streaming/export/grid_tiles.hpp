#pragma once

#include "streaming/export/tile_layer.hpp"
#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// PLY, OBJ or GLB. The tiles hold every face once. A file that belongs to one, such as its image,
/// is a record without faces.
[[nodiscard]] TileLayer make_grid_tiles(Engine& engine, const AttributedMesh& attributed,
                                        const ExportOptions& options);

}  // namespace ashlar
