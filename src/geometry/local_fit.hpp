// Weighted least-squares fits of a height function over a tangent plane.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "src/geometry/covariance.hpp"

namespace ashlar {

/// Two unit tangents and the unit normal, in that order.
struct Frame {
  explicit Frame(Vec3f normal);
  [[nodiscard]] Vec3f to_local(Vec3f p) const { return {dot(p, u), dot(p, v), dot(p, n)}; }
  Vec3f u, v, n;
};

/// z = c0 + c1 x + c2 y + c3 x^2 + c4 xy + c5 y^2
struct Quadric {
  std::array<float, 6> c{};
  [[nodiscard]] float residual(Vec3f p) const {
    return p.z - (c[0] + p.x * (c[1] + c[3] * p.x + c[4] * p.y) + p.y * (c[2] + c[5] * p.y));
  }
  /// The greater of the two at its origin, where it is taken to be level.
  [[nodiscard]] float curvature() const {
    return std::abs(c[3] + c[5]) + std::sqrt((c[3] - c[5]) * (c[3] - c[5]) + c[4] * c[4]);
  }
};

/// Tukey's biweight, of a ratio that is already squared.
inline float biweight(float squared) { return squared < 1 ? (1 - squared) * (1 - squared) : 0; }

/// Enough to steady a fit through a handful of points, and nothing to a few dozen.
inline constexpr float usual_stiffness = 0.003F;

/// \param points in a frame, scaled so that they lie within about 1 of its origin
/// \param stiffness pulls the curvature towards zero, in units of weight
/// \return nothing if there is no weight
[[nodiscard]] std::optional<Quadric> fit_quadric(std::span<const Vec3f> points,
                                                 std::span<const float> weights, float stiffness);

using PrincipalAxes = Axes<double>;

/// Unlike `Moments`, for points at any distance from the origin. \pre !points.empty()
[[nodiscard]] PrincipalAxes principal_axes(std::span<const Vec3d> points);

}  // namespace ashlar
