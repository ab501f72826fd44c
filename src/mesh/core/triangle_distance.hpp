// Exact distance from a point to a triangle, and to the nearest of many.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// The squared distance from `p` to the segment `ab`, whose ends may coincide.
[[nodiscard]] inline double squared_distance(Vec3d p, Vec3d a, Vec3d b) {
  const Vec3d along = b - a;
  const double length_squared = dot(along, along);
  const double t = length_squared > 0 ? dot(p - a, along) / length_squared : 0;
  const Vec3d gap = p - a - along * std::clamp(t, 0.0, 1.0);
  return dot(gap, gap);
}

/// The squared distance from `p` to the triangle `abc`, which may be a segment or a point.
[[nodiscard]] inline double squared_distance(Vec3d p, Vec3d a, Vec3d b, Vec3d c) {
  const Vec3d ab = b - a;
  const Vec3d ac = c - a;
  const Vec3d normal = cross(ab, ac);
  const double normal_squared = dot(normal, normal);
  // The normal of a sliver is mostly rounding error, and its edges are then the better answer.
  const bool has_plane = normal_squared > 1e-20 * dot(ab, ab) * dot(ac, ac);
  if (has_plane && dot(cross(ab, p - a), normal) >= 0 && dot(cross(c - b, p - b), normal) >= 0 &&
      dot(cross(p - a, ac), normal) >= 0) {
    const double height = dot(p - a, normal);
    return height * height / normal_squared;
  }
  return std::min(
      {squared_distance(p, a, b), squared_distance(p, b, c), squared_distance(p, c, a)});
}

[[nodiscard]] inline double gap_squared(Vec3d p, const Bounds& box) {
  // In this form it takes no branch.
  const Vec3d gap = min(max(p, box.low), box.high) - p;
  return dot(gap, gap);
}

using TriangleCorners = std::array<Vec3d, 3>;

/// A hierarchy of boxes over triangles in the order given, built in one pass. Searches are quick
/// if triangles that follow each other lie close together. `corners(i)` gives the triangle i, and
/// must be the same in every call.
class TriangleBoxes {
 public:
  TriangleBoxes() = default;

  template <class Corners>
  TriangleBoxes(std::size_t count, std::size_t most_in_leaf, const Corners& corners)
      : count_(count), depth_(depth_for(count, most_in_leaf)), boxes_(2 * leaves()) {
    for (std::size_t leaf = 0; leaf < leaves(); ++leaf) {
      Bounds box;
      for (std::size_t i = start_of(leaf), end = start_of(leaf + 1); i < end; ++i)
        box.add(bounds_of(corners(i)));
      boxes_[leaves() + leaf] = box;
    }
    for (std::size_t node = leaves() - 1; node > 0; --node) {
      boxes_[node] = boxes_[2 * node];
      boxes_[node].add(boxes_[2 * node + 1]);
    }
  }

  /// How often the triangles are halved.
  static int depth_for(std::size_t count, std::size_t most_in_leaf) {
    int depth = 0;
    while ((most_in_leaf << depth) < count) ++depth;
    return depth;
  }
  /// The first triangle of one of the 2^depth leaves.
  static std::size_t leaf_start(std::size_t leaf, std::size_t count, int depth) {
    return (leaf * count) >> depth;
  }

  [[nodiscard]] const Bounds& bounds() const { return boxes_[1]; }

  /// The squared distance from `p` to the nearest triangle, or `limit` if that is smaller. A tight
  /// limit makes the search cheap.
  template <class Corners>
  [[nodiscard]] double nearest_squared(Vec3d p, double limit, const Corners& corners) const {
    return lower(p, limit, corners, [](const TriangleCorners&, double squared, double best) {
      return std::min(best, squared);
    });
  }

  /// Shows `offer(triangle, squared distance, limit)` each triangle that may lie within the limit,
  /// and goes on with the limit that it returns.
  template <class Corners, class Offer>
  double lower(Vec3d p, double limit, const Corners& corners, const Offer& offer) const {
    return gap_squared(p, bounds()) < limit ? search(1, p, limit, corners, offer) : limit;
  }

 private:
  static Bounds bounds_of(const TriangleCorners& t) {
    return {min(t[0], min(t[1], t[2])), max(t[0], max(t[1], t[2]))};
  }

  [[nodiscard]] std::size_t leaves() const { return std::size_t{1} << depth_; }
  [[nodiscard]] std::size_t start_of(std::size_t leaf) const {
    return leaf_start(leaf, count_, depth_);
  }

  template <class Corners, class Offer>
  [[nodiscard]] double search(std::size_t node, Vec3d p, double best, const Corners& corners,
                              const Offer& offer) const {
    if (node >= leaves()) {
      const std::size_t leaf = node - leaves();
      for (std::size_t i = start_of(leaf), end = start_of(leaf + 1); i < end; ++i) {
        const TriangleCorners& t = corners(i);
        if (gap_squared(p, bounds_of(t)) < best)
          best = offer(t, squared_distance(p, t[0], t[1], t[2]), best);
      }
      return best;
    }
    const std::array gaps{gap_squared(p, boxes_[2 * node]), gap_squared(p, boxes_[2 * node + 1])};
    const auto nearer = std::size_t(gaps[1] < gaps[0]);
    for (const std::size_t child : {nearer, 1 - nearer}) {
      if (gaps[child] < best) best = search(2 * node + child, p, best, corners, offer);
    }
    return best;
  }

  std::size_t count_ = 0;
  int depth_ = 0;
  /// Node 1 is the root, and node n has the children 2n and 2n + 1.
  std::vector<Bounds> boxes_ = std::vector<Bounds>(2);
};

}  // namespace ashlar
