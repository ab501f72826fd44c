// A range map as square tiles, each with a pyramid of least and greatest depths.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

namespace ashlar::carve {

inline constexpr int tile_levels = 7;
inline constexpr int tile_edge = 1 << tile_levels;
/// The finest level of a tile's pyramid. Smaller cells are as quickly worked out from their pixels.
inline constexpr int first_stored_level = 2;
/// A depth map holds on to a square of so many tiles each way.
inline constexpr int held_tiles = 4;
/// A tile is built from the returns this far around it.
inline constexpr int tile_halo = 4;

/// The depths of pixels without a return: one that proves nothing; one that is known to show the
/// background; and one that is presumed to.
inline constexpr float unknown_depth = -std::numeric_limits<float>::infinity();
inline constexpr float background_depth = std::numeric_limits<float>::max();
inline constexpr float presumed_depth = std::numeric_limits<float>::infinity();

struct DepthRange {
  float least = presumed_depth;
  float greatest = unknown_depth;

  void add(DepthRange other) {
    *this = {std::min(least, other.least), std::max(greatest, other.greatest)};
  }
};

struct Return {
  std::uint32_t group = 0;  ///< Its tile, numbered over all views.
  std::int16_t x = 0, y = 0;
  float depth = 0;
};

struct Tile {
  std::vector<float> depths;        ///< Row by row.
  std::vector<DepthRange> pyramid;  ///< Likewise, from `first_stored_level` down to one cell.
};

struct TileOptions {
  float missing = unknown_depth;
  int margin =
      0;  ///< A pixel this near a return proves nothing, for a sensor that misses grazed surfaces.
  std::vector<bool> background;  ///< For each pixel, if there is a mask.
};

class TileBuilder {
 public:
  /// A pixel takes its nearest return.
  void add(const Return& r) {
    if (empty()) nearest_.assign(std::size_t{width} * width, none);
    float& depth = nearest_[index(r.x, r.y)];
    depth = std::min(depth, r.depth);
  }
  [[nodiscard]] bool empty() const { return nearest_.empty(); }
  /// A lone gap between two returns takes the nearer of them.
  [[nodiscard]] Tile finish(const TileOptions& options);

 private:
  static constexpr int width = tile_edge + 2 * tile_halo;
  static constexpr float none = presumed_depth;
  static int index(int x, int y) { return (y + tile_halo) * width + x + tile_halo; }

  std::vector<float> nearest_;
};

/// Pixels from (left, top) to (right, bottom), both included.
struct PixelBox {
  int left, top, right, bottom;
};

/// Gives the tiles of one view as they are asked for.
class DepthMap {
 public:
  struct TileView {
    /// Null if all its pixels are alike, or if the level that was asked for does without.
    const float* depths = nullptr;
    const DepthRange* pyramid = nullptr;
    DepthRange all;
  };

  virtual ~DepthMap() = default;
  /// \param level of the cells that are wanted
  /// \return valid for as long as only tiles within one square of `held_tiles` are asked for
  virtual const TileView& tile(int x, int y, int level) = 0;

  /// Of a cell that is 2^level pixels wide.
  [[nodiscard]] DepthRange cell(int level, int x, int y);
  /// Of a few cells that cover the box. \pre it lies in the image
  [[nodiscard]] DepthRange range(PixelBox box);
};

/// The level at which a box is at most `cells` + 1 wide.
[[nodiscard]] int level_for(PixelBox box, int cells);

}  // namespace ashlar::carve
