// Tiles as they lie in the store.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "src/mesh/core/tile_mesh.hpp"
#include "streaming/engine/stage.hpp"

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
struct TileTotals {
  std::uint64_t flawed_faces =
      0;  ///< That came to cross, or lost their area, as a tile was placed.
  ASHLAR_FIELDS(flawed_faces)
};
using TileLayer = Layer<TileRecord, TileTotals>;

/// \param more further arrays
template <class... Ranges>
void write_tile(Output<TileLayer>& output, const RecordInfo& info, const std::string& name,
                const std::string& file, const Ranges&... more) {
  output.add(info, file, name, sha256(file), more...);
}

inline std::string text_of(Array<char> text) { return {text.begin(), text.end()}; }

/// Makes a text that may be too long to hold, a piece at a time.
using TextSource = std::function<void(const std::function<void(std::string_view)>& append)>;

}  // namespace ashlar
