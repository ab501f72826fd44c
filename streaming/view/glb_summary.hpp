// What the review page must know of a GLB file before the browser reads it.
#pragma once

#include <filesystem>

#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

struct GlbSummary {
  Bounds bounds;  ///< In metres, where its nodes put it, and with z up as in 3D Tiles.
  std::uint64_t faces = 0;
  PointFields fields;
};

/// Reads only the file's JSON, so its arrays may be quantised or compressed.
/// \throws InputError; Json::exception if that describes no mesh
[[nodiscard]] GlbSummary summarise_glb(const std::filesystem::path& path);

}  // namespace ashlar
