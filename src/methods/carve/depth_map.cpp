#include "src/methods/carve/depth_map.hpp"

#include <algorithm>
#include <array>
#include <functional>

namespace ashlar::carve {
namespace {

constexpr int first_cell(int level) {
  const int edge = tile_edge >> (level - 1);
  constexpr int first_edge = tile_edge >> (first_stored_level - 1);
  return (first_edge * first_edge - edge * edge) / 3;
}

/// Of the cells of one level that a box within the tile touches.
DepthRange range_in(const DepthMap::TileView& tile, int level, PixelBox box) {
  const bool stored = level >= first_stored_level;
  if (level == tile_levels || (stored ? tile.pyramid == nullptr : tile.depths == nullptr))
    return tile.all;
  DepthRange all;
  if (stored) {
    for (int y = box.top >> level; y <= box.bottom >> level; ++y) {
      const DepthRange* row = tile.pyramid + first_cell(level) + (y << (tile_levels - level));
      for (int x = box.left >> level; x <= box.right >> level; ++x) all.add(row[x]);
    }
    return all;
  }
  const int within = (1 << level) - 1;
  for (int y = box.top & ~within; y <= (box.bottom | within); ++y) {
    const float* row = tile.depths + (y << tile_levels);
    for (int x = box.left & ~within; x <= (box.right | within); ++x) all.add({row[x], row[x]});
  }
  return all;
}

std::vector<DepthRange> pyramid_of(std::span<const float> depths) {
  std::vector<DepthRange> pyramid;
  pyramid.reserve(first_cell(tile_levels) + 1);
  constexpr int side = 1 << first_stored_level;
  for (; !depths.empty(); depths = depths.subspan(std::size_t{side} * tile_edge)) {
    std::array<float, tile_edge> least, greatest;
    for (int x = 0; x < tile_edge; ++x) {
      DepthRange column;
      for (int y = 0; y < side; ++y)
        column.add({depths[y * tile_edge + x], depths[y * tile_edge + x]});
      least[x] = column.least;
      greatest[x] = column.greatest;
    }
    for (int x = 0; x < tile_edge; x += side) {
      DepthRange& cell = pyramid.emplace_back();
      for (int i = x; i < x + side; ++i) cell.add({least[i], greatest[i]});
    }
  }
  for (int level = first_stored_level; level < tile_levels; ++level) {
    const int edge = tile_edge >> level;
    for (int y = 0; y < edge; y += 2) {
      for (int x = 0; x < edge; x += 2) {
        DepthRange& cell = pyramid.emplace_back();
        for (const int step : {0, 1, edge, edge + 1})
          cell.add(pyramid[first_cell(level) + y * edge + x + step]);
      }
    }
  }
  return pyramid;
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
  Tile tile{std::vector(std::size_t{tile_edge} * tile_edge, options.missing), {}};
  for (int y = 0; y < tile_edge; ++y) {
    if (std::ranges::all_of(std::span(bare).subspan(y + tile_halo - reach, 2 * reach + 1),
                            std::identity()))
      continue;
    for (int x = 0; x < tile_edge; ++x)
      tile.depths[y * tile_edge + x] = at(x, y) != none ? at(x, y) : without_return(x, y);
  }
  tile.pyramid = pyramid_of(tile.depths);
  return tile;
}

DepthRange DepthMap::cell(int level, int x, int y) {
  const int shift = tile_levels - level;
  const int left = (x << level) % tile_edge, top = (y << level) % tile_edge;
  return range_in(tile(x >> shift, y >> shift, level), level, {left, top, left, top});
}

int level_for(PixelBox box, int cells) {
  int level = 0;
  while (level < tile_levels && std::max(box.right - box.left, box.bottom - box.top) > cells
                                                                                           << level)
    ++level;
  return level;
}

DepthRange DepthMap::range(PixelBox box) {
  if (box.left > box.right || box.top > box.bottom) return {};
  const int level = level_for(box, 3);
  DepthRange all;
  for (int y = box.top >> tile_levels; y <= box.bottom >> tile_levels; ++y) {
    for (int x = box.left >> tile_levels; x <= box.right >> tile_levels; ++x) {
      const int left = x * tile_edge, top = y * tile_edge;
      all.add(range_in(
          tile(x, y, level), level,
          {std::max(box.left - left, 0), std::max(box.top - top, 0),
           std::min(box.right - left, tile_edge - 1), std::min(box.bottom - top, tile_edge - 1)}));
    }
  }
  return all;
}

}  // namespace ashlar::carve
