#include "src/geometry/covariance.hpp"

namespace ashlar {
namespace {

/// The two lesser variances, as a share of all three. Below it the adjugate, whose entries are
/// differences, holds so much rounding that its axis may lean along the line.
constexpr double line_share = 1e-6;

/// Every column of a high power of the matrix, here the 16th, lies along that axis.
/// \pre the trace is about 1, so that the power neither overflows nor vanishes
Vec3d power_axis(SymmetricMatrix matrix) {
  auto& [s, p] = matrix;
  for (int i = 0; i < 4; ++i) {
    matrix = {{s.x * s.x + p.y * p.y + p.z * p.z, s.y * s.y + p.x * p.x + p.z * p.z,
               s.z * s.z + p.x * p.x + p.y * p.y},
              {p.x * (s.y + s.z) + p.y * p.z, p.y * (s.x + s.z) + p.x * p.z,
               p.z * (s.x + s.y) + p.x * p.y}};
  }
  return normalized(matrix * Vec3d::unit(s.x >= s.y && s.x >= s.z ? 0 : s.y >= s.z ? 1 : 2));
}

/// \pre the trace is 1
LeastAxis least_axis_of_unit(const SymmetricMatrix& covariance, const SymmetricMatrix& adjugate) {
  const Vec3d normal = dominant_axis(adjugate);
  if (adjugate.trace() > line_share)
    return {normal, dot(normal, adjugate * normal) / adjugate.trace()};
  const Vec3d along = power_axis(covariance);
  Vec3d across = cross(normal, along);
  if (norm(across) < 0.5) across = cross(Vec3d::unit(std::abs(along.x) < 0.6 ? 0 : 1), along);
  return {normalized(cross(along, across)), 0};
}

}  // namespace

Vec3d dominant_axis(SymmetricMatrix matrix) {
  return matrix.trace() > 0 ? power_axis(matrix * (1 / matrix.trace())) : Vec3d{};
}

LeastAxis least_axis(const SymmetricMatrix& covariance) {
  if (!(covariance.trace() > 0)) return {};
  const SymmetricMatrix unit = covariance * (1 / covariance.trace());
  return least_axis_of_unit(unit, unit.adjugate());
}

Axes<double> axes_of(Vec3d centre, const SymmetricMatrix& covariance) {
  const double trace = covariance.trace();
  if (!(trace > 0)) return {centre, {}, {}};
  const SymmetricMatrix unit = covariance * (1 / trace);
  const SymmetricMatrix adjugate = unit.adjugate();
  const Vec3d normal = least_axis_of_unit(unit, adjugate).normal;
  // The other two variances follow from their sum and their product.
  const double least = dot(normal, unit * normal);
  const double half = (1 - least) / 2;
  const double product = adjugate.trace() - 2 * half * least;
  const double apart = std::sqrt(std::max(0.0, half * half - product));
  const Vec3d variances = max(Vec3d{least, half - apart, half + apart} * trace, Vec3d{});
  return {centre, {std::sqrt(variances.x), std::sqrt(variances.y), std::sqrt(variances.z)}, normal};
}

}  // namespace ashlar
