#include <gtest/gtest.h>

#include <algorithm>
#include <array>

#include "src/base/random.hpp"
#include "src/base/vectorised.hpp"
#include "src/geometry/vector_lanes.hpp"

namespace ashlar {
namespace {

TEST(VectorLanes, RoundAsSingleVectorsDo) {
  Random random(1);
  const auto any = [&] {
    return (Vec3d{random.uniform(), random.uniform(), random.uniform()} - Vec3d::all(0.5))
        .as<float>();
  };
  for (int trial = 0; trial < 100; ++trial) {
    VectorLanes a{}, b{};
    for (int i = 0; i < lane_count; ++i) {
      a.set(i, any());
      b.set(i, any());
    }
    const Vec3f c = any();
    std::array<float, lane_count> found{}, wanted{};
    const float least = vectorised([&] {
      VectorLanes sum = cross(a - c, c - b) * dot(a, b);
      sum.add(c, norm(a - b));
      store_lanes(found.data(), dot(sum, c));
      return least_of(dot(sum, c));
    });
    for (int i = 0; i < lane_count; ++i)
      wanted[i] = dot(cross(a[i] - c, c - b[i]) * dot(a[i], b[i]) + c * norm(a[i] - b[i]), c);
    ASSERT_EQ(found, wanted);
    ASSERT_EQ(least, std::ranges::min(wanted));
  }
}

}  // namespace
}  // namespace ashlar
