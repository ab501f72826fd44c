// The nearest of triangles that are held in memory, in any order.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "src/mesh/core/triangle_distance.hpp"

namespace ashlar {

/// Halves the triangles at the median, level by level. Building takes up to 64 bytes a triangle.
class TriangleTree {
 public:
  /// \pre the triangles are finite, fewer than 2^32, and outlive the tree
  explicit TriangleTree(std::span<const TriangleCorners> triangles);

  /// The squared distance from `p` to the nearest triangle, or `limit` if that is smaller. A tight
  /// limit makes the search cheap.
  [[nodiscard]] double nearest_squared(
      Vec3d p, double limit = std::numeric_limits<double>::infinity()) const;

  /// As `TriangleBoxes::lower`.
  template <class Offer>
  void lower(Vec3d p, double limit, const Offer& offer) const {
    boxes_.lower(
        p, limit,
        [this](std::size_t i) -> const TriangleCorners& { return triangles_[items_[i].triangle]; },
        offer);
  }

  /// The number of times the triangles were halved.
  [[nodiscard]] int depth() const { return depth_; }

  /// Which of the 2^levels cells cut out by the first halvings any triangle would fall in.
  /// \pre levels <= depth()
  [[nodiscard]] std::size_t cell_of(const TriangleCorners& triangle, int levels) const;

 private:
  /// Node 1 is the root, and node n has the children 2n and 2n + 1.
  struct Node {
    float split = 0;
    int axis = 0;
  };
  struct Item {
    std::array<float, 3> centre;
    std::uint32_t triangle;
  };

  [[nodiscard]] std::array<float, 3> centre_of(const TriangleCorners& triangle) const;
  void build(std::size_t node, std::size_t first_leaf, std::size_t leaves);
  [[nodiscard]] auto sorted_triangles() const {
    return
        [this](std::size_t i) -> const TriangleCorners& { return triangles_[items_[i].triangle]; };
  }

  std::span<const TriangleCorners> triangles_;
  int depth_ = 0;
  std::vector<Item> items_;
  std::vector<Node> nodes_;  ///< All but the leaves.
  TriangleBoxes boxes_;
};

}  // namespace ashlar
