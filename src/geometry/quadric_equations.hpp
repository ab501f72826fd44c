// The least-squares problem of a `Quadric`, one in each lane.
#pragma once

#include "src/base/lanes.hpp"

namespace ashlar {

/// A weighted point in the frame of each fit.
struct PointLanes {
  Lanes x, y, z, weight;
};

struct QuadricLanes {
  Lanes c[6]{};
  [[nodiscard, gnu::always_inline]] Lanes residual(const PointLanes& p) const {
    return p.z - (c[0] + p.x * (c[1] + c[3] * p.x + c[4] * p.y) + p.y * (c[2] + c[5] * p.y));
  }
};

/// The normal equations. They hold only 15 distinct moments: those of x^i y^j up to degree 4.
class QuadricEquations {
 public:
  void add(const PointLanes& p, const Lanes& weight) {
    Lanes along_x = weight;
#pragma GCC unroll 5
    for (int i = 0; i <= 4; ++i, along_x *= p.x) {
      Lanes term = along_x;
#pragma GCC unroll 5
      for (int j = 0; i + j <= 4; ++j, term *= p.y) {
        moments_[i][j] += term;
        if (i + j <= 2) heights_[i][j] += term * p.z;
      }
    }
  }
  [[nodiscard]] const Lanes& weight() const { return moments_[0][0]; }

  /// Makes one problem of all the lanes, and leaves it in each.
  void pool() {
    const auto total = [](Lanes& lanes) {
      float sum = 0;
      for (int lane = 0; lane < lane_count; ++lane) sum += lanes[lane];
      lanes = Lanes{} + sum;
    };
    for (int i = 0; i <= 4; ++i) {
      for (int j = 0; i + j <= 4; ++j) {
        total(moments_[i][j]);
        if (i + j <= 2) total(heights_[i][j]);
      }
    }
  }

  /// By elimination, which needs no pivots: the diagonal is raised by more than the sums' rounding,
  /// so the matrix is positive definite. \param stiffness see `fit_quadric`
  [[nodiscard]] QuadricLanes solve(float stiffness) const {
    constexpr int xs[6]{0, 1, 0, 2, 1, 0};
    constexpr int ys[6]{0, 0, 1, 0, 1, 2};
    Lanes matrix[6][6];
    QuadricLanes result;
    for (int i = 0; i < 6; ++i) {
      for (int j = i; j < 6; ++j) matrix[i][j] = moments_[xs[i] + xs[j]][ys[i] + ys[j]];
      matrix[i][i] += i == 0 ? Lanes{} + 1e-12F : 1e-5F * weight() + (i < 3 ? 0.1F : 1) * stiffness;
      result.c[i] = heights_[xs[i]][ys[i]];
    }
    for (int i = 0; i < 6; ++i) {
      matrix[i][i] = 1 / matrix[i][i];
      for (int j = i + 1; j < 6; ++j) {
        const Lanes factor = matrix[i][j] * matrix[i][i];
        for (int k = j; k < 6; ++k) matrix[j][k] -= factor * matrix[i][k];
        result.c[j] -= factor * result.c[i];
      }
    }
    for (int i = 5; i >= 0; --i) {
      for (int j = i + 1; j < 6; ++j) result.c[i] -= matrix[i][j] * result.c[j];
      result.c[i] *= matrix[i][i];
    }
    return result;
  }

 private:
  Lanes moments_[5][5]{};
  Lanes heights_[3][3]{};
};

}  // namespace ashlar
