// A folder of tiles, which replaces an earlier one whole or not at all.
#pragma once

#include "src/mesh/core/tile_mesh.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// The record's count is the tile's vertices, and its tag the faces.
struct TileRecord {
  Array<char> file = {}, name = {}, checksum = {};
  /// Of 3D Tiles: the geometric error, and the mesh of a tile that its parent will read.
  Array<double> error = {};
  Array<TileVertex> vertices = {};
  Array<Face> faces = {};
  ASHLAR_FIELDS(file, name, checksum, error, vertices, faces)
};
using TileLayer = Layer<TileRecord>;

/// \param more further arrays
template <class... Ranges>
void write_tile(Output<TileLayer>& output, const RecordInfo& info, const std::string& name,
                const std::string& file, const Ranges&... more) {
  output.add(info, file, name, sha256(file), more...);
}

inline std::string text_of(Array<char> text) { return {text.begin(), text.end()}; }

/// Makes a text that may be too long to hold, a piece at a time.
using TextSource = std::function<void(const std::function<void(std::string_view)>& append)>;

/// \throws UsageError unless the folder is missing, or empty, or holds only what its manifest lists
void require_own_folder(const std::filesystem::path& folder);

/// Writes the tiles, `tileset.json` if there is one, and `manifest.json`, which gets their list.
/// \return how many tiles \throws Handover in a worker
std::size_t write_tile_folder(Engine& engine, std::span<const TileLayer> tiles, Json manifest,
                              const TextSource& tileset, const std::filesystem::path& output);

}  // namespace ashlar
