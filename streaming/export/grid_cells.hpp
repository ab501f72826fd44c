// Which cells of a grid get a file, and which pieces reach into each.
#pragma once

#include <map>
#include <vector>

#include "src/mesh/edit/grid_cut.hpp"
#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// A site gets columns, so that its ground is not shredded where it meets a level of the grid.
[[nodiscard]] TileGrid grid_for(const AttributedMesh& attributed, const ExportOptions& options);

struct ReachedCell {
  Vec3l cell;
  /// 1 unless all that the piece has there is a fill, or the rim of what lies in the next cell.
  std::uint64_t scanned = 0;
};
/// The tag is the number of the piece.
using CellLayer = Layer<ReachedCell>;
[[nodiscard]] CellLayer find_cells(Engine& engine, const PieceReader& reader, const TileGrid& grid);

class GridCells {
 public:
  GridCells(const Engine& engine, const CellLayer& layer, const TileGrid& grid);

  struct Tile {
    std::vector<std::uint32_t> pieces;  ///< In their order.
    Bounds box;                         ///< Around its cell, and those whose rims it may take.
  };
  [[nodiscard]] const std::map<Vec3l, Tile>& tiles() const { return tiles_; }
  /// Its own cell if that has a tile, and else the nearest that has.
  [[nodiscard]] Vec3l tile_of(const Fragment& fragment) const;

 private:
  /// The cell itself if it was scanned; else the scanned ones around it, if any.
  [[nodiscard]] std::vector<Vec3l> hosts_of(Vec3l cell) const;

  TileGrid grid_;
  std::vector<Vec3l> scanned_;  ///< Sorted.
  std::map<Vec3l, Tile> tiles_;
};

}  // namespace ashlar
