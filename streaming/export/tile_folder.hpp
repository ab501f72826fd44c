// A folder of tiles, which replaces an earlier one whole or not at all.
#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/export/tile_layer.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// \throws UsageError unless the folder is missing, or empty, or holds only what its manifest lists
void require_own_folder(const std::filesystem::path& folder);

/// Writes the tiles, `tileset.json` if there is one, and `manifest.json`, which gets their list.
/// \return how many tiles \throws Handover in a worker
std::size_t write_tile_folder(Engine& engine, std::span<const TileLayer> tiles, Json manifest,
                              const TextSource& tileset, const std::filesystem::path& output);

}  // namespace ashlar
