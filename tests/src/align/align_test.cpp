#include <gtest/gtest.h>

#include <cmath>

#include "src/align/adjustment.hpp"
#include "src/align/gains.hpp"
#include "src/base/random.hpp"
#include "src/geometry/portable_math.hpp"
#include "src/grid/grid.hpp"

namespace ashlar::align {
namespace {

TEST(PortableExp, AgreesWithTheLibrary) {
  for (int x = -29; x < 30; ++x) EXPECT_NEAR(portable_exp(x * 0.99) / std::exp(x * 0.99), 1, 1e-9);
}

TEST(Blocks, TheInverseUndoesTheProduct) {
  Random random(1);
  Block block{};
  for (int row = 0; row < 9; ++row) {
    Motion lever{};
    for (double& part : lever) part = random.uniform() - 0.5;
    for (std::size_t i = 0; i < lever.size(); ++i) add_times(block[i], lever, lever[i]);
  }
  const Block product = times(inverse(block), block);
  for (std::size_t i = 0; i < product.size(); ++i) {
    for (std::size_t k = 0; k < product.size(); ++k)
      EXPECT_NEAR(product[i][k], double(i == k), 1e-9);
  }
}

TEST(PlanarPatches, FaceTheScannerAndLeaveOutAScanLine) {
  Random random(2);
  std::vector<Sample> samples;
  for (int i = 0; i < 2000; ++i) {
    const auto x = float(random.uniform()), y = float(random.uniform());
    samples.push_back({{x, y, 0.001F * float(random.uniform())}, {0, 0.6F, -0.8F}, {}, 0});
    samples.push_back({{x, 0, 0.05F * y}, {0, 0, 1}, {}, 1});
  }
  std::size_t held = 0;
  for (const Patch& patch : fit_patches(samples, {0, 0, 7}, 64)) {
    EXPECT_EQ(patch.view, 0);
    EXPECT_LT(patch.normal.z, -0.999);
    EXPECT_NEAR(patch.centre.z, 7.0005, 0.0003);
    held += patch.points;
  }
  EXPECT_GT(held, 1900);
}

TEST(Adjustment, AChainOfViewsOfOneFloorIsLevelledAndDoesNotSlide) {
  constexpr std::uint32_t views = 8;
  Random random(3);
  std::vector<Patch> patches;
  std::vector<double> errors;
  for (std::uint32_t view = 0; view < views; ++view) {
    errors.push_back(0.04 * (random.uniform() - 0.5));
    for_each_voxel({{0, 0, 0}, {20, 10, 1}}, [&](Vec3i at) {
      patches.push_back(
          {{5e5 + 5 * view + at.x, 1.0 * at.y, errors.back()}, {0, 0, 1}, 0.4F, 0, view, 0, 50, 1});
    });
  }
  Census census(views);
  census.add(patches);
  std::vector<Body> bodies = std::move(census).bodies(views);
  std::vector<Pose> corrections(views);
  for (int round = 0; round < 4; ++round) {
    Matcher matcher(patches, corrections, 0.2);
    matcher.offer(patches);
    Equations equations(bodies, {0.2, 0.1});
    matcher.add_to(equations);
    const std::vector<Link> links = equations.take_links();
    adjust(bodies, [&](const auto& visit) { visit(links); });
    for (std::uint32_t view = 0; view < views; ++view)
      corrections[view] = bodies[view].correction();
  }
  for (std::uint32_t view = 1; view < views; ++view) {
    const Vec3d seen{5e5 + 5 * view + 3, 4, errors[view]}, before{seen.x, seen.y, errors[view - 1]};
    EXPECT_LT(norm(corrections[view].place(seen) - corrections[view - 1].place(before)), 1e-4);
    EXPECT_LT(std::hypot(bodies[view].shift().x, bodies[view].shift().y), 1e-5);
  }
}

TEST(Gains, UndoTheExposuresOfViewsThatOverlapAndKeepTheirMean) {
  const auto differ = [](std::uint32_t first, std::uint32_t second, double ratio,
                         std::uint32_t places) {
    return Comparison{first, second, Vec3f::all(float(std::log(ratio))), places};
  };
  // The exposures are 0.5, 1 and 1.5. One comparison is of a glare, two views agree, and the last
  // has too small an overlap.
  const std::vector all{differ(0, 1, 0.5, 900),     differ(1, 2, 1 / 1.5, 900),
                        differ(0, 2, 1 / 3.0, 900), differ(0, 2, 2, 30),
                        differ(3, 4, 1.005, 900),   differ(4, 5, 2, 10)};
  const std::vector<Vec3d> gains = find_gains(6, [&](const auto& visit) { visit(all); });
  for (int view = 0; view < 3; ++view) EXPECT_NEAR(gains[view].x * 0.5 * (view + 1), 1, 0.005);
  for (int view = 3; view < 6; ++view) EXPECT_EQ(gains[view], Vec3d::all(1));
}

}  // namespace
}  // namespace ashlar::align
