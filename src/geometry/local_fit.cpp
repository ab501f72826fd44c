#include "src/geometry/local_fit.hpp"

#include <Eigen/Eigenvalues>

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
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  for (const Vec3d p : points) {
    const Eigen::Vector3d d(p.x - centre.x, p.y - centre.y, p.z - centre.z);
    covariance += d * d.transpose();
  }
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver(covariance / double(points.size()));
  const Eigen::Vector3d spread = solver.eigenvalues().cwiseMax(0).cwiseSqrt();
  const Eigen::Vector3d normal = solver.eigenvectors().col(0);
  return {centre, {spread[0], spread[1], spread[2]}, {normal[0], normal[1], normal[2]}};
}

}  // namespace ashlar
