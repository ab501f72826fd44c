// From the covariance of points to their axes. It takes arithmetic and roots alone, and so is the
// same on every machine.
#pragma once

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// 3 x 3, and with no negative eigenvalue.
struct SymmetricMatrix {
  Vec3d squares;   ///< The entries xx, yy and zz.
  Vec3d products;  ///< The entries yz, zx and xy.

  [[nodiscard]] double trace() const { return squares.x + squares.y + squares.z; }
  Vec3d operator*(Vec3d v) const {
    const auto& [s, p] = *this;
    return {s.x * v.x + p.z * v.y + p.y * v.z, p.z * v.x + s.y * v.y + p.x * v.z,
            p.y * v.x + p.x * v.y + s.z * v.z};
  }
  SymmetricMatrix operator*(double by) const { return {squares * by, products * by}; }
  /// It has the same axes, and stretches most along the one where this stretches least.
  [[nodiscard]] SymmetricMatrix adjugate() const {
    const auto& [s, p] = *this;
    return {{s.y * s.z - p.x * p.x, s.z * s.x - p.y * p.y, s.x * s.y - p.z * p.z},
            {p.y * p.z - s.x * p.x, p.z * p.x - s.y * p.y, p.x * p.y - s.z * p.z}};
  }
};

/// The unit eigenvector of the largest eigenvalue, of either sign; zero for a matrix of zeros.
[[nodiscard]] Vec3d dominant_axis(SymmetricMatrix matrix);

/// The plane that fits points best.
struct LeastAxis {
  Vec3d normal;  ///< Of either sign. Any that is across a line; zero if the points coincide.
  /// How clearly the normal stands out: 1 on a plane, 1/2 in a rod, 1/3 in a ball. It is 0 on a
  /// line so thin that its breadth is lost in rounding.
  double planarity = 0;
};
[[nodiscard]] LeastAxis least_axis(const SymmetricMatrix& covariance);

template <class T>
struct Axes {
  Vec3<T> centre;
  Vec3<T> spread;  ///< Standard deviations along the axes, smallest first.
  Vec3<T> normal;  ///< See `LeastAxis`.
};
[[nodiscard]] Axes<double> axes_of(Vec3d centre, const SymmetricMatrix& covariance);

}  // namespace ashlar
