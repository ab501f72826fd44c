// Finds, among many boxes, those that a ray or a bundle of rays may meet.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// Shares of a way, from 0 at its start to 1 at its end.
struct Stretch {
  double from = 0, to = 1;

  [[nodiscard]] bool empty() const { return !(from <= to); }
};

/// A straight way, prepared for many boxes.
class Way {
 public:
  Way(Vec3d start, Vec3d step);

  [[nodiscard]] Vec3d step() const { return step_; }
  [[nodiscard]] Vec3d at(double share) const { return start_ + step_ * share; }
  /// The part of a stretch that lies in the box.
  [[nodiscard]] Stretch within(const Bounds& box, Stretch stretch = {}) const {
    const auto shares = [&](Vec3d corner) {
      const Vec3d way = corner - start_;
      return Vec3d{way.x * inverse_.x, way.y * inverse_.y, way.z * inverse_.z};
    };
    const Vec3d low = shares(box.low), high = shares(box.high);
    const Vec3d enters = min(low, high), leaves = max(low, high);
    return {std::max(std::max(stretch.from, enters.x), std::max(enters.y, enters.z)),
            std::min(std::min(stretch.to, leaves.x), std::min(leaves.y, leaves.z))};
  }

 private:
  Vec3d start_, step_, inverse_;
};

/// Where a box that changes evenly from `start` to `end` overlaps another.
[[nodiscard]] Stretch sweep(const Bounds& start, const Bounds& end, const Bounds& other);

/// Halves the boxes at their median, level by level.
class BoundsTree {
 public:
  static constexpr std::size_t bytes_per_box = 2 * sizeof(Bounds) + 8;

  explicit BoundsTree(std::span<const Bounds> boxes);

  /// Calls `visit(item)` for the boxes that pass `meets(box)`, which must also pass every box
  /// around one that does.
  template <class Meets, class Visit>
  void for_each_where(const Meets& meets, const Visit& visit) const {
    if (!items_.empty()) descend(0, 0, items_.size(), meets, visit);
  }

 private:
  /// A node's first child follows it, and the second follows all of the first's.
  template <class Meets, class Visit>
  void descend(std::size_t node, std::size_t first, std::size_t count, const Meets& meets,
               const Visit& visit) const {
    if (!meets(nodes_[node])) return;
    if (count == 1) return visit(items_[first]);
    descend(node + 1, first, count / 2, meets, visit);
    descend(node + count / 2 * 2, first + count / 2, count - count / 2, meets, visit);
  }
  void build(std::span<const Bounds> boxes, std::span<std::uint32_t> items);

  std::vector<Bounds> nodes_;
  std::vector<std::uint32_t> items_;
};

}  // namespace ashlar
