// The octree of points. It is anchored in world coordinates: a cell of level L has edge 2^L, so no
// cell spans the origin and nothing depends on the extent of the data.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"
#include "src/grid/morton.hpp"

namespace ashlar {

struct OctreeCell {
  Vec3l at;
  int level = 0;

  [[nodiscard]] OctreeCell child(int octant) const {
    return {at * 2 + Vec3l{octant & 1, octant >> 1 & 1, octant >> 2}, level - 1};
  }
  /// False once doubles can no longer tell its children apart.
  [[nodiscard]] bool divisible() const;
  /// Exactly the points that lie in the cell.
  [[nodiscard]] Bounds bounds() const;
};

/// As `morton_less`, for cells of any levels that are equal or disjoint.
[[nodiscard]] bool in_morton_order(const OctreeCell& a, const OctreeCell& b);

/// The eight cells around the origin that together hold `bounds`.
[[nodiscard]] std::vector<OctreeCell> root_cells(const Bounds& bounds);

struct OctreeLeaf {
  OctreeCell cell;
  int part = 0;                    ///< Coincident points that overfill a cell are cut into parts.
  std::size_t begin = 0, end = 0;  ///< Its stretch of `Bucketing::order`.
};

struct Bucketing {
  std::vector<std::uint32_t> order;  ///< Indices of the points, leaf by leaf.
  std::vector<OctreeLeaf> leaves;
};

/// `points[order[i]]`, for a loop over i. Nearly every one is a cache miss, so it asks ahead.
inline Vec3d fetch(std::span<const Vec3d> points, std::span<const std::uint32_t> order,
                   std::size_t i) {
  constexpr std::size_t ahead = 32;
  if (i + ahead < order.size()) __builtin_prefetch(&points[order[i + ahead]].y);
  return points[order[i]];
}

/// Sorts a leaf's points along Morton's curve through their box. Those at one place go by their
/// scans, and then stay in their order. So it does not matter in which order the scans came.
/// \param numbers of the points, which are sorted with them \param scans by those; the rest are 0
void order_leaf(std::vector<Vec3d>& positions, std::span<std::uint32_t> numbers,
                const Bounds& bounds, std::span<const std::uint32_t> scans);

/// Sorts points into disjoint leaves of at most `capacity` points. Takes 10 bytes a point.
[[nodiscard]] Bucketing bucket_points(std::span<const Vec3d> points, std::size_t capacity);

}  // namespace ashlar
