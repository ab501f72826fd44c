// Looks at a mesh along one direction, without perspective.
#pragma once

#include <optional>

#include "src/geometry/scan_conversion.hpp"
#include "src/mesh/core/soup.hpp"

namespace ashlar {

/// The axes of a drawing. By default those of a plan.
struct Projection {
  Vec3d right{1, 0, 0}, up{0, 1, 0}, out{0, 0, 1};  ///< The last points at the viewer.
  Vec3d origin = {};

  /// Upright: z is up in the drawing, or else north is. \pre `out` is not zero
  [[nodiscard]] static Projection facing(Vec3d out, Vec3d origin = {});

  [[nodiscard]] bool is_plan() const { return out == Vec3d{0, 0, 1}; }
  [[nodiscard]] Vec3d operator()(Vec3d p) const {
    p -= origin;
    return {dot(p, right), dot(p, up), dot(p, out)};
  }
  [[nodiscard]] TriangleCorners operator()(const SoupFace& face) const {
    return {(*this)(face[0].position), (*this)(face[1].position), (*this)(face[2].position)};
  }
  [[nodiscard]] Bounds operator()(const Bounds& box) const;
  [[nodiscard]] Vec3d in_world(Vec3d p) const {
    return origin + right * p.x + up * p.y + out * p.z;
  }
};

/// What one pass over a mesh shows.
struct Extent {
  Bounds bounds;  ///< In the projection.
  std::uint64_t faces = 0;
  double area = 0, filled_area = 0;
  double front = 0, back = 0;  ///< The projected area that faces the viewer, and that does not.
  bool coloured = false, marks_filled = false;
};

/// \param within if given, only the faces that reach into it count \throws InputError if none do
[[nodiscard]] Extent measure_extent(const Soup& mesh, const Projection& projection = {},
                                    const std::optional<Bounds>& within = {});

}  // namespace ashlar
