#include "src/synth/relief_torus.hpp"

#include <cassert>

#include "src/geometry/portable_math.hpp"

namespace ashlar {
namespace {

constexpr double square(double x) { return x * x; }

/// The surface at one pair of angles. Its vectors are in the frame (along the ring, around the
/// tube, out of the tube).
struct Patch {
  Patch(double relief, Angle u, Angle v) : ring_angle(u), tube(sin_cos(v)) {
    const SinCos ring_wave = sin_cos(u * ReliefTorus::ring_waves);
    const SinCos tube_wave = sin_cos(v * ReliefTorus::tube_waves);
    radius = ReliefTorus::minor_radius + relief * ring_wave.sin * tube_wave.sin;
    from_axis = ReliefTorus::major_radius + radius * tube.cos;
    by_u = {from_axis, 0, relief * ReliefTorus::ring_waves * ring_wave.cos * tube_wave.sin};
    by_v = {0, radius, relief * ReliefTorus::tube_waves * ring_wave.sin * tube_wave.cos};
  }

  [[nodiscard]] Vec3d position() const {
    const SinCos ring = sin_cos(ring_angle);
    return {from_axis * ring.cos, from_axis * ring.sin, radius * tube.sin};
  }

  [[nodiscard]] Vec3d to_world(Vec3d local) const {
    const SinCos ring = sin_cos(ring_angle);
    const double outward = local.z * tube.cos - local.y * tube.sin;
    return {outward * ring.cos - local.x * ring.sin, outward * ring.sin + local.x * ring.cos,
            local.z * tube.sin + local.y * tube.cos};
  }

  Angle ring_angle;
  SinCos tube;
  double radius;
  double from_axis;
  Vec3d by_u;  ///< The position's derivatives, per radian.
  Vec3d by_v;
};

Angle to_angle(double radians) {
  // Halved on the way, since half a turn would overflow a signed integer.
  const double turns = std::remainder(radians / (2 * std::numbers::pi), 1.0);
  return Angle(std::int64_t(turns * 0x1p63)) * 2;
}

/// The distance to a locally nearest point, by Gauss-Newton steps that are halved until they help.
double descend(double relief, Vec3d p, Angle u, Angle v) {
  const auto gap_at = [&](Angle s, Angle t) { return norm(p - Patch(relief, s, t).position()); };
  double best = gap_at(u, v);
  for (int round = 0; round < 50; ++round) {
    const Patch patch(relief, u, v);
    const Vec3d gap = p - patch.position();
    const Vec3d a = patch.to_world(patch.by_u);
    const Vec3d b = patch.to_world(patch.by_v);
    const double determinant = dot(a, a) * dot(b, b) - square(dot(a, b));
    const double du = (dot(b, b) * dot(a, gap) - dot(a, b) * dot(b, gap)) / determinant;
    const double dv = (dot(a, a) * dot(b, gap) - dot(a, b) * dot(a, gap)) / determinant;
    const double before = best;
    for (int halvings = 0; halvings < 12 && best == before; ++halvings) {
      const Angle next_u = u + to_angle(std::ldexp(du, -halvings));
      const Angle next_v = v + to_angle(std::ldexp(dv, -halvings));
      if (const double next = gap_at(next_u, next_v); next < best) {
        best = next;
        u = next_u;
        v = next_v;
      }
    }
    if (before - best < 1e-13) break;
  }
  return best;
}

}  // namespace

ReliefTorus::ReliefTorus(double relief) : relief_(relief) {
  assert(relief >= 0 && relief < minor_radius);
  const double radius = minor_radius + relief;
  const double from_axis = major_radius + radius;
  // The two slopes never peak together: (sin a cos b)^2 + (cos a sin b)^2 <= 1.
  largest_area_element_squared_ =
      square(from_axis * radius) +
      square(relief * std::max(from_axis * tube_waves, radius * ring_waves));
}

Bounds ReliefTorus::bounds() const {
  const double radius = minor_radius + relief_;
  const Vec3d corner{major_radius + radius, major_radius + radius, radius};
  return {-corner, corner};
}

SurfacePoint ReliefTorus::sample(Random& random) const {
  for (;;) {
    const Angle u = random.bits();
    const Angle v = random.bits();
    const Patch patch(relief_, u, v);
    const Vec3d normal = cross(patch.by_u, patch.by_v);
    if (square(random.uniform()) * largest_area_element_squared_ < dot(normal, normal)) {
      return {patch.position(), patch.to_world(normal)};
    }
  }
}

double ReliefTorus::distance(Vec3d p) const {
  const double from_ring = std::hypot(p.x, p.y) - major_radius;
  const Angle u = to_angle(std::atan2(p.y, p.x));
  const Angle v = to_angle(std::atan2(p.z, from_ring));
  double best = descend(relief_, p, u, v);
  // Well within the relief's smallest radius of curvature there is only one local minimum.
  const double curvature = relief_ * square(ring_waves / (major_radius - minor_radius - relief_));
  if (best * curvature < 0.25) return best;
  constexpr Angle quarter_turn = Angle{1} << 62;
  for (int i = -2; i <= 2; ++i) {
    for (int j = -2; j <= 2; ++j) {
      best = std::min(best, descend(relief_, p, u + Angle(i) * (quarter_turn / ring_waves),
                                    v + Angle(j) * (quarter_turn / tube_waves)));
    }
  }
  return best;
}

}  // namespace ashlar
