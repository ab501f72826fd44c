// 3D Tiles 1.1: a tree of GLB tiles whose parents are their children, joined and simplified.
#pragma once

#include "streaming/export/tile_layer.hpp"
#include "streaming/export/vertex_attributes.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

struct Tileset {
  std::vector<TileLayer> tiles;  ///< From the leaves up. Tile n has the cell (n, 0, 0).
  TextSource write_json;
  bool on_globe = false;
  bool datum_guessed = false;      ///< See `Geocentric`.
  std::uint64_t flawed_faces = 0;  ///< See `TileTotals`.
};

/// CesiumJS and most other viewers refine a tile once its geometric error spans so many pixels. A
/// tile's is that many times its true error, which then never spans more than one.
inline constexpr double usual_screen_error = 16;

/// One tile, without its children. \param error its true one
[[nodiscard]] Json describe_tile(const Bounds& bounds, double error, const std::string& uri);

/// Without a CRS that PROJ can place, the root's transform leads to the data's own coordinates.
[[nodiscard]] Tileset make_tileset(Engine& engine, const AttributedMesh& attributed,
                                   std::optional<std::uint64_t> tile_faces);

}  // namespace ashlar
