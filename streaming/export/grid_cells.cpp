#include "streaming/export/grid_cells.hpp"

#include <algorithm>
#include <cmath>

#include "streaming/engine/map_bricks.hpp"

namespace ashlar {
namespace {

/// In voxels of its level. No rim lies farther beyond the points.
constexpr double widest_overhang = 4;
/// Of a tile's width, which may be only a few coarse voxels.
constexpr double widest_overhang_share = 0.25;
/// In voxels: a cut that is nearer to a vertex would make a sliver, and gain nothing.
constexpr double least_snap = 1.0 / 1024;
/// In the file's steps. The two ends of an edge then stay apart, and a thin face keeps its side.
constexpr double snapped_steps = 4;

}  // namespace

TileGrid grid_for(const AttributedMesh& attributed, const ExportOptions& options) {
  const Rounding& rounding = attributed.rounding;
  const Bounds frame = attributed.frame;
  const double farthest =
      max_component(max(rounding.offset - frame.low, frame.high - rounding.offset));
  const double step = rounding.to == Rounding::To::doubles ? 0
                      : rounding.to == Rounding::To::steps
                          ? rounding.step
                          : farthest * std::numeric_limits<float>::epsilon();
  TileGrid grid{options.tile_size.value(),
                std::max(least_snap * attributed.mesh.voxel(), snapped_steps * step)};
  if (attributed.mesh.totals().marks_filled) grid.upward = options.y_up ? 1 : 2;
  return grid;
}

CellLayer find_cells(Engine& engine, const PieceReader& reader, const TileGrid& grid) {
  const StoredMesh& mesh = reader.mesh();
  const auto kernel = [&](const Brick& brick, Output<CellLayer>& output, const Near<MeshLayer>&) {
    const Entry entry = mesh.pieces.entry_of(brick);
    TileMesh piece = reader.read(entry);
    std::vector<ReachedCell> cells;
    cut_on_grid(piece, grid, [&](const Fragment& fragment) {
      auto found = std::ranges::find(cells, fragment.cell, &ReachedCell::cell);
      if (found == cells.end()) found = cells.insert(found, {fragment.cell});
      if (found->scanned != 0 || fragment.corner.filled != 0) return false;
      const double overhang = std::min(widest_overhang * mesh.voxel(fragment.corner.level),
                                       widest_overhang_share * grid.size);
      found->scanned = int(grid.box_of(fragment.cell).grown(-overhang).contains(fragment.centre));
      return false;
    });
    output.add({key_of(brick), cells.size(), entry.number, {}}, cells);
  };
  return map_bricks<CellLayer>(
      engine,
      {.name = "grid-cells",
       .options = Fingerprint::of(grid.size, grid.snap, grid.upward.value_or(-1)),
       .grain = 256,
       .more_bytes = [&](const Brick&) { return reader.memory_bytes(); }},
      kernel, reads(mesh.pieces).taking(0));
}

GridCells::GridCells(const Engine& engine, const CellLayer& layer, const TileGrid& grid)
    : grid_(grid) {
  std::size_t count = 0;
  for (const Entry entry : layer.entries()) count += entry.info.count;
  // A piece's number, with room to grow; and a tile's own bytes, spread over a few pieces.
  engine.charge(count * (2 * sizeof(std::uint32_t) + sizeof(Vec3l) + sizeof(Tile) / 4));
  const auto for_each_cell = [&](const auto& visit) {
    for (const Entry entry : layer.entries()) {
      for (const auto record = layer.read(entry); const ReachedCell& one : record.items)
        visit(one, entry.info.tag);
    }
  };
  for_each_cell([&](const ReachedCell& one, std::uint64_t) {
    if (one.scanned != 0) scanned_.push_back(one.cell);
  });
  std::ranges::sort(scanned_);
  scanned_.erase(std::unique(scanned_.begin(), scanned_.end()), scanned_.end());
  for_each_cell([&](const ReachedCell& one, std::uint64_t piece) {
    for (const Vec3l host : hosts_of(one.cell)) {
      Tile& tile = tiles_[host];
      if (tile.pieces.empty() || tile.pieces.back() != piece) tile.pieces.push_back(piece);
      tile.box.add(grid.box_of(one.cell));
    }
  });
}

std::vector<Vec3l> GridCells::hosts_of(Vec3l cell) const {
  std::vector<Vec3l> hosts;
  if (!std::ranges::binary_search(scanned_, cell)) {
    for_each_voxel(Box::around({}, 1), [&](Vec3i step) {
      if (const Vec3l other = cell + step.as<std::int64_t>();
          std::ranges::binary_search(scanned_, other))
        hosts.push_back(other);
    });
  }
  if (hosts.empty()) hosts.push_back(cell);
  return hosts;
}

Vec3l GridCells::tile_of(const Fragment& fragment) const {
  if (std::ranges::binary_search(scanned_, fragment.cell)) return fragment.cell;
  return std::ranges::min(hosts_of(fragment.cell), {}, [&](Vec3l host) {
    const Bounds box = grid_.box_of(host);
    return norm(max(max(box.low - fragment.centre, fragment.centre - box.high), Vec3d{}));
  });
}

}  // namespace ashlar
