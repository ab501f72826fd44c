#pragma once

#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// A layer of `TileRecord`s, which hold every face once.
[[nodiscard]] Layer make_ply_tiles(Engine& engine, const AttributedMesh& dressed,
                                   const ExportOptions& options);

}  // namespace ashlar
