#include "src/geometry/local_fit.hpp"

#include "src/base/vectorised.hpp"
#include "src/geometry/quadric_equations.hpp"

namespace ashlar {

Frame::Frame(Vec3f normal)
    : u(normalized(cross(normal, Vec3f::unit(std::abs(normal.x) < 0.6F ? 0 : 1)))),
      v(cross(normal, u)),
      n(normal) {}

std::optional<Quadric> fit_quadric(std::span<const Vec3f> points, std::span<const float> weights,
                                   float stiffness) {
  return vectorised([&]() -> std::optional<Quadric> {
    QuadricEquations equations;
    for (std::size_t first = 0; first < points.size(); first += lane_count) {
      PointLanes batch{};
      for (std::size_t lane = 0; lane < lane_count && first + lane < points.size(); ++lane) {
        batch.x[lane] = points[first + lane].x;
        batch.y[lane] = points[first + lane].y;
        batch.z[lane] = points[first + lane].z;
        batch.weight[lane] = weights[first + lane];
      }
      equations.add(batch, batch.weight);
    }
    equations.pool();
    if (!(equations.weight()[0] > 0)) return std::nullopt;
    const QuadricLanes solution = equations.solve(stiffness);
    Quadric quadric;
    for (int i = 0; i < 6; ++i) {
      quadric.c[i] = solution.c[i][0];
      if (!std::isfinite(quadric.c[i])) return std::nullopt;
    }
    return quadric;
  });
}

PrincipalAxes principal_axes(std::span<const Vec3d> points) {
  Vec3d offset;
  for (const Vec3d p : points) offset += p - points[0];
  const Vec3d centre = points[0] + offset / double(points.size());
  SymmetricMatrix sum;
  for (const Vec3d p : points) {
    const Vec3d d = p - centre;
    sum.squares += {d.x * d.x, d.y * d.y, d.z * d.z};
    sum.products += {d.y * d.z, d.z * d.x, d.x * d.y};
  }
  return axes_of(centre, sum * (1 / double(points.size())));
}

}  // namespace ashlar
