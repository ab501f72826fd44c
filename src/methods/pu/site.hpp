// A spherical support with its linear function. Lengths are in voxels unless they are in eighths.
#pragma once

#include <array>
#include <optional>
#include "src/grid/box.hpp"

namespace ashlar::pu {

inline constexpr int largest_radius = 8;
/// The balls of neighbours meet, so their centres are nearer than this.
inline constexpr int longest_edge = 2 * largest_radius;

struct Site {
  CellKey key;  ///< Its slot is the level of the octree cell whose centre it is.
  Vec3f gradient;
  float value = 0;          ///< At the centre. Positive is outside.
  std::uint8_t radius = 0;  ///< In eighths.
  std::uint8_t points = 0;  ///< In its ball; saturates.
  bool fixed = false;       ///< Far from any surface, so that its side is known.
  bool doubtful = false;    ///< Rests on a few points that are far from all others.

  Vec3<std::int8_t>
      nudge{};  ///< In eighths. With the radius it adds up to `largest_radius` at most.
  std::uint8_t unused = 0;

  /// In eighths.
  [[nodiscard]] Vec3i centre() const {
    return key.cell() * 8 + Vec3i::all(key.slot() == 0 ? 4 : 0) + nudge.as<int>();
  }
  /// The voxels that its ball can touch.
  [[nodiscard]] Box box() const { return Box::around(key.cell(), extent()); }
  [[nodiscard]] int extent() const {
    return (radius + max_component(max(nudge.as<int>(), -nudge.as<int>())) + 7) / 8;
  }
};
static_assert(sizeof(Site) == 28);

/// The quadratic B-spline, stretched to end at 1.
inline float spline(float distance) {
  const float x = 1.5F * distance;
  // Either piece is as likely, so neither is chosen by a branch.
  const std::array pieces{0.5F * (1.5F - x) * (1.5F - x), 0.75F - x * x};
  return pieces[int(x < 0.5F)];
}

}  // namespace ashlar::pu
