#include "src/methods/carve/depth_map.hpp"

#include <algorithm>

namespace ashlar::carve {
namespace {

constexpr int first_cell(int level) {
  const int edge = tile_edge >> (level - 1);
  return (tile_edge * tile_edge - edge * edge) / 3;
}

}  // namespace

Tile TileBuilder::finish(const TileOptions& options) {
  nearest_.resize(std::size_t{width} * width, none);
  const auto at = [&](int x, int y) -> const float& { return nearest_[index(x, y)]; };
  const auto without_return = [&](int x, int y) {
    if (!options.background.empty() && options.background[y * tile_edge + x])
      return background_depth;
    float between = none;
    for (const auto& [dx, dy] :
         {std::pair(1, 0), std::pair(0, 1), std::pair(1, 1), std::pair(1, -1)}) {
      const auto [near, far] = std::minmax(at(x - dx, y - dy), at(x + dx, y + dy));
      if (far != none) between = std::min(between, near);
    }
    if (between != none) return between;
    for (int dy = -options.margin; dy <= options.margin; ++dy) {
      for (int dx = -options.margin; dx <= options.margin; ++dx) {
        if (at(x + dx, y + dy) != none) return unknown_depth;
      }
    }
    return options.missing;
  };
  Tile tile;
  for (int y = 0; y < tile_edge; ++y) {
    for (int x = 0; x < tile_edge; ++x)
      tile.depths.push_back(at(x, y) != none ? at(x, y) : without_return(x, y));
  }
  tile.pyramid.resize(first_cell(tile_levels) + 1);
  for (int level = 1; level <= tile_levels; ++level) {
    const int edge = tile_edge >> (level - 1);
    for (int i = 0; i < edge * edge; ++i) {
      const DepthRange below = level == 1 ? DepthRange{tile.depths[i], tile.depths[i]}
                                          : tile.pyramid[first_cell(level - 1) + i];
      const int shift = tile_levels - level + 1;
      tile.pyramid[first_cell(level) + (i >> (shift + 1)) * (edge / 2) + (i & (edge - 1)) / 2].add(
          below);
    }
  }
  return tile;
}

DepthRange DepthMap::cell(int level, int x, int y) {
  const int shift = tile_levels - level;
  const TileView& found = tile(x >> shift, y >> shift, shift > 0);
  if (shift == 0 || found.depths == nullptr) return found.all;
  const int last = (1 << shift) - 1;
  const int index = (y & last) << shift | (x & last);
  return level == 0 ? DepthRange{found.depths[index], found.depths[index]}
                    : found.pyramid[first_cell(level) + index];
}

int level_for(PixelBox box, int cells) {
  int level = 0;
  while (level < tile_levels && std::max(box.right - box.left, box.bottom - box.top) > cells
                                                                                           << level)
    ++level;
  return level;
}

DepthRange DepthMap::range(PixelBox box) {
  const int level = level_for(box, 3);
  DepthRange all;
  if (const int x = box.left >> tile_levels, y = box.top >> tile_levels;
      level < tile_levels && box.left <= box.right && box.top <= box.bottom &&
      x == box.right >> tile_levels && y == box.bottom >> tile_levels) {
    const TileView& found = tile(x, y, true);
    if (found.depths == nullptr) return found.all;
    const int shift = tile_levels - level;
    for (int row = box.top % tile_edge >> level; row <= box.bottom % tile_edge >> level; ++row) {
      for (int i = (row << shift) + (box.left % tile_edge >> level);
           i <= (row << shift) + (box.right % tile_edge >> level); ++i)
        all.add(level == 0 ? DepthRange{found.depths[i], found.depths[i]}
                           : found.pyramid[first_cell(level) + i]);
    }
    return all;
  }
  for (int y = box.top >> level; y <= box.bottom >> level; ++y) {
    for (int x = box.left >> level; x <= box.right >> level; ++x) all.add(cell(level, x, y));
  }
  return all;
}

}  // namespace ashlar::carve
