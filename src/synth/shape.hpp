// The surfaces from which test scans are drawn.
#pragma once

#include <filesystem>
#include <memory>

#include "src/base/random.hpp"
#include "src/geometry/vec3.hpp"

namespace ashlar {

struct SurfacePoint {
  Vec3d position;
  Vec3d normal;  ///< Outward, of any length.
};

class Shape {
 public:
  virtual ~Shape() = default;

  [[nodiscard]] virtual Bounds bounds() const = 0;
  /// Uniform by area.
  [[nodiscard]] virtual SurfacePoint sample(Random& random) const = 0;
};

/// Uniform on the unit sphere.
[[nodiscard]] Vec3d random_direction(Random& random);

/// The unit sphere about the origin.
[[nodiscard]] std::unique_ptr<Shape> make_sphere();

/// The faces of a mesh file, which are held in memory: 32 bytes or so each.
/// \throws InputError if the file is unreadable, or its area is zero or not finite
[[nodiscard]] std::unique_ptr<Shape> load_mesh_shape(const std::filesystem::path& path);

}  // namespace ashlar
