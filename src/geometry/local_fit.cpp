#include "src/geometry/local_fit.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace ashlar {

Frame::Frame(Vec3f normal)
    : u(normalized(cross(normal, Vec3f::unit(std::abs(normal.x) < 0.6F ? 0 : 1)))),
      v(cross(normal, u)),
      n(normal) {}

std::optional<Quadric> fit_quadric(std::span<const Vec3f> points, std::span<const float> weights,
                                   float stiffness) {
  // The normal equations hold only 15 distinct moments: those of x^i y^j up to degree 4.
  Eigen::Array4f m0 = Eigen::Array4f::Zero();  // 1, x, y, x^2
  Eigen::Array4f m1 = m0;                      // xy, x^2 y, x y^2, x^3 y
  Eigen::Array4f m2 = m0;                      // y^2, x y^2, y^3, x^2 y^2
  Eigen::Array4f m3 = m0;                      // x^3, x^4, x y^3, y^4
  Eigen::Array4f z0 = m0;
  Eigen::Array2f z1 = Eigen::Array2f::Zero();
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto [x, y, z] = points[i];
    const float w = weights[i];
    const float xx = x * x;
    const float xy = x * y;
    const float yy = y * y;
    const Eigen::Array4f low = w * Eigen::Array4f(1, x, y, xx);
    m0 += low;
    m1 += low * xy;
    m2 += low * yy;
    m3 += w * Eigen::Array4f(xx * x, xx * xx, xy * yy, yy * yy);
    z0 += low * z;
    z1 += Eigen::Array2f(xy, yy) * (w * z);
  }
  if (!(m0[0] > 0)) return std::nullopt;

  Eigen::Matrix<double, 6, 6> normal;
  normal << m0[0], m0[1], m0[2], m0[3], m1[0], m2[0],  //
      m0[1], m0[3], m1[0], m3[0], m1[1], m1[2],        //
      m0[2], m1[0], m2[0], m1[1], m1[2], m2[2],        //
      m0[3], m3[0], m1[1], m3[1], m1[3], m2[3],        //
      m1[0], m1[1], m1[2], m1[3], m2[3], m3[2],        //
      m2[0], m1[2], m2[2], m2[3], m3[2], m3[3];
  const double rounding = 1e-5 * m0[0];
  normal.diagonal().segment<2>(1).array() += 0.1 * stiffness + rounding;
  normal.diagonal().tail<3>().array() += stiffness + rounding;
  Eigen::Matrix<double, 6, 1> right;
  right << z0[0], z0[1], z0[2], z0[3], z1[0], z1[1];
  const Eigen::LLT<Eigen::Matrix<double, 6, 6>> factors(normal);
  if (factors.info() != Eigen::Success) return std::nullopt;
  right = factors.solve(right);
  Quadric quadric;
  for (int i = 0; i < 6; ++i) quadric.c[i] = float(right[i]);
  return quadric;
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
