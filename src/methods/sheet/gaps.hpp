// Gap filling: a hole is spanned by segments between the corners of its boundary.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar::sheet {

class Membrane {
 public:
  /// Chooses short segments that do not cross, and that make triangles of little area.
  explicit Membrane(std::span<const Vec3i> loop);

  /// The diameter of the widest ball on the membrane that holds no corner of the loop.
  [[nodiscard]] double width() const { return width_; }
  [[nodiscard]] double distance(Vec3d p) const;
  /// Visits the voxels that it touches, some more than once.
  void for_each_voxel(const std::function<void(Vec3i)>& visit) const;
  /// Likewise, but it keeps clear of any surface that passes through the hole.
  void for_each_empty_voxel(std::span<const Vec3i> loop,
                            const std::function<bool(Vec3i)>& has_faces,
                            const std::function<void(Vec3i)>& visit) const;

 private:
  std::vector<std::array<Vec3d, 3>> triangles_;
  double width_ = 0;
};

/// Visits the voxels that a segment between two corners touches.
void for_each_voxel_along(Vec3i from, Vec3i to, const std::function<void(Vec3i)>& visit);

}  // namespace ashlar::sheet
