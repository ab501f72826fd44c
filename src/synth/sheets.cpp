#include "src/synth/sheets.hpp"

#include "src/geometry/portable_math.hpp"
#include "src/points/range_map.hpp"

namespace ashlar {
namespace {

SurfacePoint terrain_at(double x, double y) {
  constexpr double tau = 2 * std::numbers::pi;
  const SinCos a = sin_cos_turns(0.8 * x + 0.3 * y);
  const SinCos b = sin_cos_turns(1.7 * y - 0.9 * x);
  return {{x, y, 0.2 * x + 0.1 * y + 0.08 * a.sin + 0.025 * b.sin},
          {-0.2 - tau * (0.064 * a.cos - 0.0225 * b.cos),
           -0.1 - tau * (0.024 * a.cos + 0.0425 * b.cos), 1}};
}

/// Each draws a point whose normal is as long as the area there is stretched, at most 1.6.
SurfacePoint draw_terrain(Random& random) {
  const std::uint64_t quarter = random.below(3);
  const double x = random.uniform() - (quarter == 1 ? 0 : 1);
  return terrain_at(x, random.uniform() - (quarter == 2 ? 0 : 1));
}

SurfacePoint slanted(Vec3d position, Vec3d normal) {
  static const Pose slant = Pose::from_quaternion(0.9, {0.3, 0.2, 0.25}, {});
  return {slant.turn(position), slant.turn(normal)};
}

SurfacePoint draw_moebius(Random& random) {
  const Angle half = random.bits() >> 1U;
  const SinCos twist = sin_cos(half);
  const SinCos around = sin_cos(2 * half);
  const double t = 0.6 * random.uniform() - 0.3;
  const Vec3d radial{around.cos, around.sin, 0};
  const Vec3d across = radial * twist.cos + Vec3d{0, 0, twist.sin};
  const Vec3d along = Vec3d{-around.sin, around.cos, 0} * (1 + t * twist.cos) +
                      (Vec3d{0, 0, twist.cos} - radial * twist.sin) * (t / 2);
  return slanted(radial + across * t, cross(along, across));
}

template <int halves>
SurfacePoint draw_squares(Random& random) {
  const std::uint64_t half = random.below(halves);
  const double along = 2 * random.uniform() - 1;
  const double out = half % 2 == 0 ? random.uniform() : -random.uniform();
  return half < 2 ? slanted({along, out, 0}, {0, 0, 1}) : slanted({along, 0, out}, {0, 1, 0});
}

class Sheet final : public Shape {
 public:
  explicit Sheet(SurfacePoint (*draw)(Random&)) : draw_(draw) {
    Random random(0);
    for (int i = 0; i < 100'000; ++i) bounds_.add(draw_(random).position);
  }

  [[nodiscard]] Bounds bounds() const override { return bounds_; }

  [[nodiscard]] SurfacePoint sample(Random& random) const override {
    SurfacePoint point = draw_(random);
    while (1.6 * random.uniform() > norm(point.normal)) point = draw_(random);
    return point;
  }

 private:
  SurfacePoint (*draw_)(Random&);
  Bounds bounds_;
};

}  // namespace

std::unique_ptr<Shape> make_sheet(std::string_view name) {
  const auto draw = name == "moebius"   ? draw_moebius
                    : name == "cross"   ? draw_squares<4>
                    : name == "tee"     ? draw_squares<3>
                    : name == "terrain" ? draw_terrain
                                        : nullptr;
  return draw == nullptr ? nullptr : std::make_unique<Sheet>(draw);
}

double distance_to_terrain(Vec3d p) {
  const SurfacePoint below = terrain_at(p.x, p.y);
  return std::abs(p.z - below.position.z) / norm(below.normal);
}

}  // namespace ashlar
