// Which tiles the lines of sight deny. What some views hit and others saw through has moved; what
// was reached only through a mirror is a reflection. See docs/developers/lines-of-sight.md.
#pragma once

#include <span>
#include <vector>

#include "src/methods/graded/tallies.hpp"

namespace ashlar::graded {

struct DeniedTile {
  CellKey key;
  Vec3f centre = {};  ///< In voxels.
  Direction normal = {};
  std::uint8_t area = 0;
  bool reflection = false;
  bool from_behind = false;  ///< No line passed through it from the front.
  bool spread_to = false;    ///< It is denied only as a part of what is.
  bool spreads = false;      ///< So many lines deny it that what it belongs to must have moved too.
  bool anchored = false;     ///< Its plane goes on in a tile that stays.
  sight::Views attesting = 0,
               witnesses = 0;  ///< Those that hit it, and those that only saw through.
};
static_assert(sizeof(DeniedTile) == 48);

/// By so many tiles a denial spreads to the edges of what has moved.
inline constexpr int denial_spread = 4;
inline constexpr int denial_halo = (2 + denial_spread) * Tile::edge;

/// \param tiles within `denial_halo` of the core, in key order \return likewise, of the core
[[nodiscard]] std::vector<DeniedTile> deny_tiles(std::span<const Tile> tiles, Box core);

/// \param denied in key order, and in the same coordinates
void drop_denied(std::vector<Surfel>& surfels, std::span<const DeniedTile> denied);

/// The `hidden` surfels stand for finer ones, and go with them.
/// \param surfels in key order \param corner of the tiles' block, in their own voxels
/// \param below how many levels finer those are
void drop_hidden(std::vector<Surfel>& surfels, std::span<const DeniedTile> denied, Vec3i corner,
                 int below);

/// A flat is as large as a tile of the level that it rose from, and goes with those whose face it
/// continues. A narrow strip of flats would else stay, since too few lines pass through it.
///
/// \param corner as above, of tiles that are `flat_levels` finer
void drop_flats(std::vector<Surfel>& surfels, std::span<const DeniedTile> denied, Vec3i corner);

/// A denied tile in the world.
struct PlacedTile {
  DeniedTile tile;  ///< Its centre is from the corner of its cube.
  Vec3l cube;       ///< In tiles of its level.
  int level = 0;
};
inline constexpr std::size_t bytes_per_placed_tile = sizeof(PlacedTile) + 160;

/// Tiles that touch. In world units.
struct DeniedRegion {
  Bounds bounds;
  double area = 0;
  bool reflection = false;
};

/// \param voxel of level 0 \return the largest first
[[nodiscard]] std::vector<DeniedRegion> join_denied(std::vector<PlacedTile> tiles, double voxel);

/// A mirror returns nothing itself. It shows as a patch of a wall's far side that one view seems to
/// see through, while those who hit that wall see through what it found there.
[[nodiscard]] std::vector<sight::Mirror> find_mirrors(std::vector<PlacedTile> tiles, double voxel);

}  // namespace ashlar::graded
