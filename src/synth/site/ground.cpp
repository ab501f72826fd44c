#include "src/synth/site/ground.hpp"

namespace ashlar::site {
namespace {

/// Slopes stay under a tenth, so that a tripod sees most of the ground in its range.
constexpr std::array<Wave, 3> hills{
    {{{0.8, 0.6, 0}, 67, 0.3}, {{-0.6, 0.8, 0}, 29, 0.1}, {{0.96, -0.28, 0}, 11, 0.025}}};

}  // namespace

Vec3d Ground::under(Vec3d p) { return {p.x, p.y, sum_waves(hills, p).value}; }

double Ground::cast(const Ray& ray, double limit) const {
  constexpr double summit = bound_waves(hills, 0);
  constexpr double bend = bound_waves(hills, 2);
  double range = 0;
  if (ray.origin.z > summit) {
    if (ray.direction.z >= 0) return limit;
    range = (summit - ray.origin.z) / ray.direction.z;
  }
  while (range < limit) {
    const Vec3d p = ray.at(range);
    const Level height = sum_waves(hills, p);
    const double gap = p.z - height.value;
    if (gap < hit_tolerance) {
      return std::max(std::abs(p.x), std::abs(p.y)) <= half_side ? range : limit;
    }
    range += safe_step(gap, ray.direction.z - dot(height.gradient, ray.direction), bend);
  }
  return limit;
}

Vec3d Ground::nearest(Vec3d p) const {
  // Each round shrinks the error by the distance times the curvature, which is under 0.02 a metre.
  constexpr int rounds = 4;
  const auto within = [this](Vec3d q) {
    return max(Vec3d::all(-half_side), min(q, Vec3d::all(half_side)));
  };
  Vec3d foot = within(p);
  for (int round = 0; round < rounds; ++round) {
    const Level height = sum_waves(hills, foot);
    foot.z = height.value;
    const Vec3d normal = normalized(Vec3d{0, 0, 1} - height.gradient);
    foot = within(p - normal * dot(p - foot, normal));
  }
  return under(foot);
}

}  // namespace ashlar::site
