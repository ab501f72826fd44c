// A folder of tiles, which replaces an earlier one whole or not at all.
#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// A layer of tiles has a record for each, with these arrays. Its count is the vertices, and its
/// tag the faces.
struct TileRecord {
  enum : std::size_t { file, name, checksum, first_own };
};

/// \param more further arrays
template <class... Arrays>
void write_tile(TaskOutput& output, const RecordInfo& info, const std::string& name,
                const std::string& file, const Arrays&... more) {
  output.shard().add(info, file, name, sha256(file), more...);
}

[[nodiscard]] std::string text_in(const Record& record, std::size_t array);

/// \throws UsageError unless the folder is missing, or empty, or holds only what its manifest lists
void require_own_folder(const std::filesystem::path& folder);

/// Writes the tiles, `tileset.json` if there is one, and `manifest.json`, which gets their list.
/// \return how many tiles \throws Handover in a worker
std::size_t write_tile_folder(Engine& engine, std::span<const Layer> tiles, Json manifest,
                              const std::string& tileset, const std::filesystem::path& output);

}  // namespace ashlar
