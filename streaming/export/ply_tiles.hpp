#pragma once

#include "streaming/export/dress.hpp"

namespace ashlar {

/// A layer of `TileRecord`s, which hold every face once.
[[nodiscard]] Layer make_ply_tiles(Engine& engine, const DressedMesh& dressed,
                                   const ExportOptions& options);

}  // namespace ashlar
