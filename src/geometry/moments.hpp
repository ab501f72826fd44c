// The principal axes of weighted points near the origin, without storing them.
#pragma once

#include "src/geometry/covariance.hpp"

namespace ashlar {

class Moments {
 public:
  Moments() = default;
  Moments(float weight, Vec3f sum, Vec3f squares, Vec3f products)
      : weight_(weight), sum_(sum), squares_(squares), products_(products) {}

  void add(Vec3f p, float weight) {
    const Vec3f w = p * weight;
    weight_ += weight;
    sum_ += w;
    squares_ += Vec3f{w.x * p.x, w.y * p.y, w.z * p.z};
    products_ += Vec3f{w.y * p.z, w.z * p.x, w.x * p.y};
  }

  /// Adds points whose own origin lies at `origin`.
  void add(const Moments& other, Vec3f origin) {
    const Vec3f o = origin, s = other.sum_, t = s + o * other.weight_;
    weight_ += other.weight_;
    sum_ += t;
    squares_ += other.squares_ + Vec3f{o.x * (s.x + t.x), o.y * (s.y + t.y), o.z * (s.z + t.z)};
    products_ += other.products_ +
                 Vec3f{o.y * s.z + o.z * t.y, o.z * s.x + o.x * t.z, o.x * s.y + o.y * t.x};
  }

  [[nodiscard]] float weight() const { return weight_; }
  /// \pre some weight, as for the next two
  [[nodiscard]] Vec3d centre() const { return sum_.as<double>() * (1.0 / weight_); }
  [[nodiscard]] SymmetricMatrix covariance() const {
    const Vec3d c = centre();
    return {squares_.as<double>() * (1.0 / weight_) - Vec3d{c.x * c.x, c.y * c.y, c.z * c.z},
            products_.as<double>() * (1.0 / weight_) - Vec3d{c.y * c.z, c.z * c.x, c.x * c.y}};
  }
  [[nodiscard]] Axes<float> axes() const {
    const auto [middle, spread, normal] = axes_of(centre(), covariance());
    return {middle.as<float>(), spread.as<float>(), normal.as<float>()};
  }

 private:
  float weight_ = 0;
  Vec3f sum_, squares_, products_;
};

}  // namespace ashlar
