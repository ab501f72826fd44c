#include "src/synth/shape.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "src/base/error.hpp"
#include "src/geometry/portable_math.hpp"
#include "src/io/read/mesh_reader.hpp"

namespace ashlar {
namespace {

class Sphere final : public Shape {
 public:
  [[nodiscard]] Bounds bounds() const override { return {Vec3d::all(-1), Vec3d::all(1)}; }

  [[nodiscard]] SurfacePoint sample(Random& random) const override {
    const Vec3d direction = random_direction(random);
    return {direction, direction};
  }
};

class MeshShape final : public Shape {
 public:
  explicit MeshShape(const std::filesystem::path& path) {
    read_mesh(
        path, [this](Vec3d vertex) { vertices_.push_back(vertex); },
        [this](const Triangle& face) { faces_.push_back(face); });
    running_weight_.reserve(faces_.size());
    double total = 0;
    for (const Triangle& face : faces_) {
      for (const std::uint32_t vertex : face) {
        if (!is_finite(vertices_[vertex])) {
          throw InputError(path, fmt::format("a face uses vertex {}, which is not finite", vertex),
                           "remove or repair that vertex");
        }
        bounds_.add(vertices_[vertex]);
      }
      const Vec3d a = vertices_[face[0]];
      total += norm(cross(vertices_[face[1]] - a, vertices_[face[2]] - a));
      running_weight_.push_back(total);
    }
    if (!std::isnormal(total)) {
      throw InputError(path, "has no area to take samples from", "name a mesh that has faces");
    }
  }

  [[nodiscard]] Bounds bounds() const override { return bounds_; }

  [[nodiscard]] SurfacePoint sample(Random& random) const override {
    const double weight = random.uniform() * running_weight_.back();
    const auto found = std::upper_bound(running_weight_.begin(), running_weight_.end() - 1, weight);
    const Triangle& face = faces_[found - running_weight_.begin()];
    const Vec3d a = vertices_[face[0]];
    const Vec3d ab = vertices_[face[1]] - a;
    const Vec3d ac = vertices_[face[2]] - a;
    double s = random.uniform();
    double t = random.uniform();
    if (s + t > 1) {
      s = 1 - s;
      t = 1 - t;
    }
    return {a + (ab * s + ac * t), cross(ab, ac)};
  }

 private:
  std::vector<Vec3d> vertices_;
  std::vector<Triangle> faces_;
  std::vector<double> running_weight_;
  Bounds bounds_;
};

}  // namespace

Vec3d random_direction(Random& random) {
  const double z = 2 * random.uniform() - 1;
  const double radius = std::sqrt(1 - z * z);
  const SinCos around = sin_cos(random.bits());
  return {radius * around.cos, radius * around.sin, z};
}

std::unique_ptr<Shape> make_sphere() { return std::make_unique<Sphere>(); }

std::unique_ptr<Shape> load_mesh_shape(const std::filesystem::path& path) {
  return std::make_unique<MeshShape>(path);
}

}  // namespace ashlar
