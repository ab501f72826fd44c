#include "src/surface/contrast.hpp"

#include <gtest/gtest.h>

#include <functional>

#include "tests/support/noise.hpp"

namespace ashlar {
namespace {

/// Which voxels of a plane one channel needs. \param step see `Channels`
BitGrid needed_by(double step, const std::function<double(Vec3i)>& value) {
  constexpr Box core = Box::cube(32);
  std::vector<VoxelSum> voxels;
  Channels channels{{step}, {}};
  for_each_voxel({{-contrast_halo, -contrast_halo, 8}, {32 + contrast_halo, 32 + contrast_halo, 9}},
                 [&](Vec3i v) {
                   voxels.push_back({CellKey(v), 1, {}, {}});
                   channels.values.push_back(value(v));
                 });
  return find_contrast(voxels, channels, core).refined().cropped({{0, 0, 8}, {32, 32, 9}});
}

TEST(Contrast, NoiseAndGradientsNeedNoVoxels) {
  Random random(1);
  EXPECT_EQ(needed_by(3, [](Vec3i v) { return 4.0 * v.x + v.y; }).count(), 0);
  EXPECT_LT(needed_by(3, [&](Vec3i) { return 20 * ashlar::testing::gaussian(random); }).count(),
            32 * 32 / 10);
}

TEST(Contrast, AnEdgeNeedsThoseAlongIt) {
  for (const double step : {3.0, 0.0}) {
    const BitGrid needed = needed_by(step, [](Vec3i v) { return v.x < 15 ? 40 : 120; });
    for (int y = 0; y < 32; ++y) {
      EXPECT_TRUE((needed[{14, y, 8}] && needed[{15, y, 8}]));
      EXPECT_FALSE((needed[{7, y, 8}] || needed[{23, y, 8}]));
    }
  }
}

TEST(Contrast, AnEdgeThatNobodyCouldSeeNeedsNone) {
  EXPECT_EQ(needed_by(3, [](Vec3i v) { return v.x < 15 ? 40 : 44; }).count(), 0);
}

}  // namespace
}  // namespace ashlar
