// Lines of sight, as far as they pass through one block of voxels. Blocks lie on a fixed grid, so
// nothing here depends on the bricks. Lengths are in voxels from the block's corner.
#pragma once

#include <cstdint>

#include "src/grid/box.hpp"

namespace ashlar::sight {

inline constexpr int block_edge = largest_brick;
/// Lines and returns are kept this far around a block, which its faces and surfels reach into.
inline constexpr int block_margin = 4;
/// A line ends this far short of its return, which so never counts against its own surface.
inline constexpr float end_margin = 3;

/// A set of views, which are known by their numbers modulo 64. Those that meet in one place are
/// mostly numbered closely, and two that are mistaken for one only keep a surface.
using Views = std::uint64_t;
inline constexpr unsigned view_count = 64;

struct Segment {
  static constexpr float unit = 256, beyond_unit = 16;

  Vec3<std::int16_t> packed_from, packed_to;  ///< From the scanner's side.
  std::uint16_t packed_beyond = 0;
  std::uint16_t view = 0;

  [[nodiscard]] Vec3f from() const { return packed_from.as<float>() * (1 / unit); }
  [[nodiscard]] Vec3f to() const { return packed_to.as<float>() * (1 / unit); }
  /// How much farther the line goes, to its return. It saturates.
  [[nodiscard]] float beyond() const { return float(packed_beyond) * (1 / beyond_unit); }
};
static_assert(sizeof(Segment) == 16);

/// A voxel from which a view had a return.
struct Hit {
  Vec3<std::int8_t> voxel;
  std::uint8_t view : 7 = 0;
  std::uint8_t reflected : 1 = 0;  ///< Its line of sight passed through a mirror.
};
static_assert(sizeof(Hit) == 4);

/// Lines of sight that pass through it from behind are reflections. In world coordinates.
struct Mirror {
  Bounds bounds;
  Vec3d centre, normal;  ///< Of the back of the wall on which it hangs.
  Views views = 0;       ///< That looked into it.
};

}  // namespace ashlar::sight
