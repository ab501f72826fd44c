// Voxel coordinates as kernels see them: small integers, relative to the corner of their brick.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>

#include "src/base/bounds_check.hpp"
#include "src/geometry/vec3.hpp"

namespace ashlar {

/// The voxels from `low` up to, but not including, `high`.
struct Box {
  Vec3i low, high;

  static constexpr Box cube(int edge) { return {{}, Vec3i::all(edge)}; }
  static constexpr Box around(Vec3i v, int radius) {
    return Box{v, v + Vec3i::all(1)}.grown(radius);
  }

  [[nodiscard]] constexpr Box grown(int by) const {
    return {low - Vec3i::all(by), high + Vec3i::all(by)};
  }
  [[nodiscard]] constexpr Box moved(Vec3i by) const { return {low + by, high + by}; }
  [[nodiscard]] constexpr Box clipped(Box to) const {
    return {max(low, to.low), min(high, to.high)};
  }
  /// The voxels, `levels` levels up, that cover this box.
  [[nodiscard]] constexpr Box coarser(int levels) const {
    return {low >> levels, ((high - Vec3i::all(1)) >> levels) + Vec3i::all(1)};
  }
  [[nodiscard]] constexpr Vec3i size() const { return high - low; }
  [[nodiscard]] constexpr bool empty() const {
    return low.x >= high.x || low.y >= high.y || low.z >= high.z;
  }
  [[nodiscard]] constexpr std::size_t volume() const {
    return empty() ? 0 : std::size_t(size().x) * size().y * size().z;
  }
  [[nodiscard]] constexpr bool contains(Vec3i v) const {
    return v.x >= low.x && v.x < high.x && v.y >= low.y && v.y < high.y && v.z >= low.z &&
           v.z < high.z;
  }
  friend constexpr bool operator==(const Box&, const Box&) = default;
};

/// Visits voxels with x running fastest, which is also the order of their keys.
template <class Visit>
void for_each_voxel(Box box, Visit&& visit) {
  for (int z = box.low.z; z < box.high.z; ++z) {
    for (int y = box.low.y; y < box.high.y; ++y) {
      for (int x = box.low.x; x < box.high.x; ++x) visit(Vec3i{x, y, z});
    }
  }
}

/// Visits the first voxel of each row along x.
template <class Visit>
void for_each_row(Box box, Visit&& visit) {
  for_each_voxel({box.low, {box.low.x + 1, box.high.y, box.high.z}}, visit);
}

inline constexpr int largest_brick = 64;

/// A voxel in or near a brick, and a slot that tells apart the things attached to it (graph nodes,
/// vertices). With the brick it is a global key. The order of two keys is the same from every
/// brick.
class CellKey {
 public:
  /// The voxels that a key can name.
  static constexpr Box range{Vec3i::all(-96), Vec3i::all(160)};

  CellKey() = default;
  constexpr explicit CellKey(Vec3i cell, unsigned slot = 0)
      : bits_(unsigned(cell.z + bias) << 24U | unsigned(cell.y + bias) << 16U |
              unsigned(cell.x + bias) << 8U | slot) {
    assert(unsigned((cell.x + bias) | (cell.y + bias) | (cell.z + bias) | slot) < 256);
  }

  [[nodiscard]] constexpr Vec3i cell() const {
    return {int(bits_ >> 8U & 255U) - bias, int(bits_ >> 16U & 255U) - bias,
            int(bits_ >> 24U) - bias};
  }
  [[nodiscard]] constexpr unsigned slot() const { return bits_ & 255U; }
  [[nodiscard]] constexpr CellKey moved(Vec3i by) const {
    ASHLAR_CHECK_BOUNDS(range.contains(cell() + by));
    CellKey key;
    key.bits_ = bits_ + (unsigned(by.z) << 24U) + (unsigned(by.y) << 16U) + (unsigned(by.x) << 8U);
    return key;
  }
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend constexpr auto operator<=>(const CellKey&, const CellKey&) = default;

 private:
  static constexpr int bias = 96;
  std::uint32_t bits_ = 0;
};

}  // namespace ashlar
