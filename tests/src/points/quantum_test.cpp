#include "src/points/quantum.hpp"

#include <gtest/gtest.h>

#include <vector>

#include "tests/support/noise.hpp"

namespace ashlar {
namespace {

/// A slope, whose axes are rounded to their steps, or not at all for 0.
double quantum_of_slope(Vec3d steps) {
  Random random(3);
  std::vector<Vec3d> points(5000);
  for (Vec3d& p : points) {
    p = {random.uniform(), random.uniform(), 0};
    p.z = 0.1 * p.x + 0.002 * ashlar::testing::gaussian(random);
    for (int axis = 0; axis < 3; ++axis) {
      if (steps[axis] > 0) p[axis] = std::round(p[axis] / steps[axis]) * steps[axis] + 5e5;
    }
  }
  return find_quantum(points, 1e-9);
}

TEST(Quantum, IsTheStepThatAllAxesShow) {
  EXPECT_NEAR(quantum_of_slope(Vec3d::all(0.01)), 0.01, 1e-8);
  EXPECT_NEAR(quantum_of_slope({0.01, 0.01, 0.001}), 0.001, 1e-8);
}

TEST(Quantum, IsZeroForARasterAndForExactPoints) {
  EXPECT_EQ(quantum_of_slope({0.01, 0.01, 0}), 0);
  EXPECT_EQ(quantum_of_slope({}), 0);
}

}  // namespace
}  // namespace ashlar
