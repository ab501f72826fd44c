#include "src/methods/carve/depth_map.hpp"

#include <algorithm>
#include <array>
#include <functional>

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
  // Most pixels without a return lie in rows that have none near them.
  std::array<bool, width> bare{};
  for (int y = 0; y < width; ++y) {
    const float* row = &at(-tile_halo, y - tile_halo);
    bare[y] = options.background.empty() && std::count(row, row + width, none) == width;
  }
  const int reach = std::max(1, options.margin);
  Tile tile{std::vector(std::size_t{tile_edge} * tile_edge, options.missing),
            std::vector<DepthRange>(first_cell(tile_levels) + 1)};
  for (int y = 0; y < tile_edge; ++y) {
    if (std::ranges::all_of(std::span(bare).subspan(y + tile_halo - reach, 2 * reach + 1),
                            std::identity()))
      continue;
    for (int x = 0; x < tile_edge; ++x)
      tile.depths[y * tile_edge + x] = at(x, y) != none ? at(x, y) : without_return(x, y);
  }
  for (int level = 1; level <= tile_levels; ++level) {
    const int edge = tile_edge >> level;
    const auto below = [&](int x, int y) {
      const int i = 2 * edge * y + x;
      return level == 1 ? DepthRange{tile.depths[i], tile.depths[i]}
                        : tile.pyramid[first_cell(level - 1) + i];
    };
    for (int y = 0; y < edge; ++y) {
      for (int x = 0; x < edge; ++x) {
        DepthRange range = below(2 * x, 2 * y);
        for (int child = 1; child < 4; ++child)
          range.add(below(2 * x + child % 2, 2 * y + child / 2));
        tile.pyramid[first_cell(level) + y * edge + x] = range;
      }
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
