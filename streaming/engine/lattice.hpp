// Where voxels, bricks and windows lie.
#pragma once

#include <cmath>
#include <cstdint>

#include "src/base/hash.hpp"
#include "src/grid/box.hpp"

namespace ashlar {

/// The voxel that holds a position which is measured in voxels.
inline Vec3l rounded_down(Vec3d p) {
  return Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<std::int64_t>();
}

/// Voxel (i, j, k) of the lattice spans [i, i + 1) * voxel and so on, in world coordinates.
struct Lattice {
  double voxel = 0;
  int brick_edge = 0;

  [[nodiscard]] Lattice coarser(int levels) const {
    return {std::ldexp(voxel, levels), brick_edge};
  }
  /// How many times the other's voxel must double to be this one's.
  [[nodiscard]] int levels_above(const Lattice& other) const {
    return std::ilogb(voxel / other.voxel);
  }
  [[nodiscard]] Fingerprint fingerprint() const { return Fingerprint::of(voxel, brick_edge); }
};

/// A cube of the voxel lattice. Kernels see coordinates relative to its corner.
struct Brick {
  Vec3l at;
  int edge = 0;
  /// Within a layer that has bricks on several levels: its voxels are 2^level times the lattice's.
  int level = 0;

  [[nodiscard]] Vec3l corner() const { return at * edge; }
  [[nodiscard]] Box core() const { return Box::cube(edge); }
};

/// The part of a layer that a kernel looks at: a box, relative to the voxel `origin`.
struct Window {
  Vec3l origin;
  Box box;
  int level = 0;  ///< As a brick's.

  static Window around(const Brick& brick, int halo) {
    return {brick.corner(), brick.core().grown(halo), brick.level};
  }
  [[nodiscard]] Window grown(int by) const { return {origin, box.grown(by), level}; }

  /// The same place in a layer of one level, whose voxel is 2^levels times as large.
  [[nodiscard]] Window coarser(int levels) const {
    if (levels < 0)
      return {origin * (1 << -levels), {box.low * (1 << -levels), box.high * (1 << -levels)}};
    return {origin >> levels, box.moved(remainder(levels)).coarser(levels)};
  }
  /// This window's origin, in its own voxels, from that of `coarser(levels)`.
  [[nodiscard]] Vec3i remainder(int levels) const {
    return (origin - (origin >> levels) * (std::int64_t{1} << levels)).as<int>();
  }
};

}  // namespace ashlar
