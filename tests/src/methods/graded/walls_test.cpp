#include "src/methods/graded/walls.hpp"

#include <gtest/gtest.h>

#include "tests/support/noise.hpp"

namespace ashlar::graded {
namespace {

TEST(Walls, AHouseAtAnyAngleGetsFourStraightWalls) {
  constexpr Box plan{{0, 0, 0}, {64, 64, 1}};
  constexpr float half_length = 16, half_width = 10;
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    Random random(seed);
    const Vec3f along =
        normalized(Vec3d{ashlar::testing::gaussian(random), ashlar::testing::gaussian(random), 0})
            .as<float>();
    const auto local = [&](Vec3f p) {
      p = p - Vec3f{32, 32, 0};
      return Vec3f{dot(p, along), cross(along, p).z, 0};
    };
    const auto outside = [&](Vec3f p) {
      return std::max(std::abs(local(p).x) - half_length, std::abs(local(p).y) - half_width);
    };
    std::vector<Top> tops;
    for_each_voxel(plan, [&](Vec3i cell) {
      Surfel surfel;
      surfel.set_normal({0, 0, 1});
      surfel.place({float(random.uniform() - 0.5), float(random.uniform() - 0.5), 0});
      const Vec3f at = cell.as<float>() + Vec3f{0.5F, 0.5F, 0} + surfel.from_centre();
      if (random.below(8) > 0) tops.push_back({CellKey(cell), surfel, outside(at) < 0 ? 112 : 100});
    });
    const std::vector<Wall> walls = fit_walls(find_steps(tops, plan, 100), {}, plan, 100);
    double length = 0, true_length = 0;
    for (const Wall& wall : walls) {
      const Vec3f at =
          wall.key.cell().as<float>() + Vec3f{0.5F, 0.5F, 0} + wall.surfel.from_centre();
      const Vec3f normal = wall.surfel.normal();
      EXPECT_NEAR(wall.depth, 12, 1);
      length += 1 / max_component(max(normal, -normal));
      if (std::abs(outside(at)) < 0.35 && outside(at + normal) - outside(at) > 0.996)
        true_length += 1 / max_component(max(normal, -normal));
    }
    EXPECT_NEAR(length, 4 * (half_length + half_width), 10) << seed;
    EXPECT_GT(true_length, 0.85 * length) << seed;
  }
}

TEST(Walls, ASteepRoofIsNoStep) {
  constexpr Box plan{{0, 0, 0}, {32, 32, 1}};
  std::vector<Top> tops;
  for_each_voxel(plan, [&](Vec3i cell) {
    Surfel surfel;
    surfel.set_normal(normalized(Vec3f{-2, 0, 1}));
    tops.push_back({CellKey(cell), surfel, 2 * std::int64_t{cell.x}});
  });
  EXPECT_TRUE(find_steps(tops, plan, 0).empty());
}

}  // namespace
}  // namespace ashlar::graded
