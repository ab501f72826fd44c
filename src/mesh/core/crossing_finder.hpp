// The faces that cross others, in a mesh that is held in memory.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/mesh/core/box_tree.hpp"
#include "src/mesh/core/triangle_crossing.hpp"

namespace ashlar {

/// A face without area crosses nothing.
class CrossingFinder {
 public:
  static constexpr std::size_t bytes_per_face = 120;

  /// \pre the positions are finite, and both arrays outlive this
  CrossingFinder(std::span<const Vec3d> positions, std::span<const Triangle> faces);

  /// Whether each face crosses another.
  [[nodiscard]] std::vector<bool> crossing() const;
  [[nodiscard]] bool has_area(std::uint32_t face) const { return facing_[face] != 0; }

  [[nodiscard]] NumberedTriangle triangle(std::uint32_t face) const {
    const Triangle& corners = faces_[face];
    return {{positions_[corners[0]], positions_[corners[1]], positions_[corners[2]]}, corners};
  }

  /// Calls `visit(face)` for each that crosses the triangle. \pre it has area
  template <class Visit>
  void for_each_crossing(const NumberedTriangle& other, const Visit& visit) const {
    tree_.for_each_near(extent_of(other.corners), [&](std::uint32_t face) {
      if (has_area(face) && triangles_cross(other, triangle(face))) visit(face);
    });
  }

  /// Calls `visit(other)` for the faces whose boxes meet this one's, unless it has no area.
  template <class Visit>
  void for_each_near(std::uint32_t face, const Visit& visit) const {
    if (!has_area(face)) return;
    tree_.for_each_near(extent_of(triangle(face).corners), [&](std::uint32_t other) {
      if (other != face) visit(other);
    });
  }
  [[nodiscard]] bool cross(std::uint32_t a, std::uint32_t b) const {
    return has_area(a) && has_area(b) && triangles_cross(triangle(a), triangle(b));
  }

  /// Once the face, or one of its vertices, has changed.
  void update(std::uint32_t face);

 private:
  [[nodiscard]] BoxTree::Extent extent_of(const TriangleCorners& corners) const;
  [[nodiscard]] std::vector<BoxTree::Extent> extents() const;
  [[nodiscard]] std::vector<std::uint8_t> flat_vertices() const;
  void set_facing(std::uint32_t face);

  std::span<const Vec3d> positions_;
  std::span<const Triangle> faces_;
  Vec3d origin_;
  BoxTree tree_;
  std::vector<std::uint8_t> facing_;  ///< See `facing_of`. It is 0 only for a face without area.
};

}  // namespace ashlar
