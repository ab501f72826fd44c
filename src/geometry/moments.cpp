#include "src/geometry/moments.hpp"

namespace ashlar {
namespace {

Vec3d times(Vec3d s, Vec3d p, Vec3d v) {
  return {s.x * v.x + p.z * v.y + p.y * v.z, p.z * v.x + s.y * v.y + p.x * v.z,
          p.y * v.x + p.x * v.y + s.z * v.z};
}

}  // namespace

Vec3d dominant_axis(Vec3d s, Vec3d p) {
  const double trace = s.x + s.y + s.z;
  if (!(trace > 0)) return {};
  s = s / trace;
  p = p / trace;
  // Every column of a high power of the matrix lies along that axis.
  for (int i = 0; i < 4; ++i) {
    const Vec3d squares{s.x * s.x + p.y * p.y + p.z * p.z, s.y * s.y + p.x * p.x + p.z * p.z,
                        s.z * s.z + p.x * p.x + p.y * p.y};
    p = {p.x * (s.y + s.z) + p.y * p.z, p.y * (s.x + s.z) + p.x * p.z,
         p.z * (s.x + s.y) + p.x * p.y};
    s = squares;
  }
  return normalized(times(s, p, Vec3d::unit(s.x >= s.y && s.x >= s.z ? 0 : s.y >= s.z ? 1 : 2)));
}

Moments::Axes Moments::axes() const {
  const Vec3d c = sum_.as<double>() / weight_;
  const Vec3d s = squares_.as<double>() / weight_ - Vec3d{c.x * c.x, c.y * c.y, c.z * c.z};
  const Vec3d p = products_.as<double>() / weight_ - Vec3d{c.y * c.z, c.z * c.x, c.x * c.y};
  // The adjugate has the same axes, and its largest is the covariance's least.
  const Vec3d minors{s.y * s.z - p.x * p.x, s.z * s.x - p.y * p.y, s.x * s.y - p.z * p.z};
  const Vec3d normal =
      dominant_axis(minors, {p.y * p.z - s.x * p.x, p.z * p.x - s.y * p.y, p.x * p.y - s.z * p.z});
  const double least = dot(normal, times(s, p, normal));
  const double half = (s.x + s.y + s.z - least) / 2;
  const double product = minors.x + minors.y + minors.z - 2 * half * least;
  const double apart = std::sqrt(std::max(0.0, half * half - product));
  const Vec3d variances = max(Vec3d{least, half - apart, half + apart}, Vec3d{});
  return {c.as<float>(),
          Vec3d{std::sqrt(variances.x), std::sqrt(variances.y), std::sqrt(variances.z)}.as<float>(),
          normal.as<float>()};
}

}  // namespace ashlar
