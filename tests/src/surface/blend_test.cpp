#include "src/surface/blend.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "src/base/random.hpp"
#include "src/mesh/core/cube_cases.hpp"

namespace ashlar {
namespace {

constexpr Vec3i octet{10, -4, 22};
constexpr Box reached = Box::cube(2).moved(octet).grown(blend_reach);

Vec3f any_offset(Random& random) {
  return (Vec3d{random.uniform(), random.uniform(), random.uniform()} - Vec3d::all(0.5))
      .as<float>();
}

Surfel surfel_at(Vec3i cell, Vec3f from_centre, Vec3f normal, unsigned flags) {
  Surfel surfel{.key = CellKey(cell),
                .flags = std::uint16_t(Surfel::accepted | flags),
                .area = std::uint8_t(Surfel::area_unit)};
  surfel.place(from_centre);
  surfel.set_normal(normal);
  return surfel;
}

Blend blend_of(const std::vector<Surfel>& surfels) {
  const std::vector<Splat> splats(surfels.begin(), surfels.end());
  std::vector<const Splat*> near(splats.size());
  std::ranges::transform(splats, near.begin(), [](const Splat& splat) { return &splat; });
  return blend_octet(near, octet);
}

/// The manual's formulas for surfels that lie on no facet, one voxel at a time.
struct ScalarBlend {
  ScalarBlend(const std::vector<Surfel>& surfels, Vec3i voxel) {
    const auto apart = [&](const Surfel& one) {
      return (voxel - one.key.cell()).as<double>() - one.from_centre().as<double>();
    };
    const auto kernel = [&](const Surfel& one) {
      return std::pow(std::max(0.0, 1 - dot(apart(one), apart(one)) / (2.6 * 2.6)), 4) /
             (std::numbers::pi * 2.6 * 2.6 / 5);
    };
    Vec3d facing;
    for (const Surfel& one : surfels) {
      if (!one.is(Surfel::shapeless)) facing += one.normal().as<double>() * kernel(one);
    }
    for (const Surfel& one : surfels) {
      const double height = dot(apart(one), one.normal().as<double>());
      support += kernel(one) * std::clamp(2 - std::abs(height) / 0.8, 0.0, 1.0);
      measured += one.is(Surfel::guessed) ? 0 : kernel(one);
      if (one.is(Surfel::shapeless)) continue;
      const double own =
          kernel(one) * std::pow((1 + dot(normalized(facing), one.normal().as<double>())) / 2, 4);
      weight += own;
      heights += own * height;
    }
  }

  double support = 0, measured = 0, weight = 0, heights = 0;
};

TEST(Blend, EqualsTheScalarFormulasHoweverManySurfelsAreNear) {
  Random random(1);
  for (int trial = 0; trial <= 100; ++trial) {
    std::vector<Surfel> surfels;
    for_each_voxel(reached, [&](Vec3i cell) {
      if (random.uniform() >= trial / 100.0) return;
      const unsigned flags = (random.below(8) == 0 ? Surfel::shapeless : 0) |
                             (random.below(8) == 0 ? Surfel::guessed : 0);
      surfels.push_back(surfel_at(cell, any_offset(random),
                                  normalized(any_offset(random) + Vec3f{0, 0, 0.4F}), flags));
    });
    const Blend blend = blend_of(surfels);
    for (int i = 0; i < 8; ++i) {
      const ScalarBlend wanted(surfels, octet + cube_corner(i));
      ASSERT_NEAR(blend.support[i], wanted.support, 1e-5);
      ASSERT_NEAR(blend.measured[i], wanted.measured, 1e-5);
      ASSERT_NEAR(blend.weight[i], wanted.weight, 1e-5);
      ASSERT_NEAR(blend.distance[i] * blend.weight[i], wanted.heights, 1e-4);
    }
  }
}

TEST(Blend, TwoFacesBoundAConvexAndAConcaveCrease) {
  Random random(2);
  for (int trial = 0; trial < 40; ++trial) {
    const float side = trial % 2 == 0 ? 1 : -1;
    // The crease runs along y. Its faces lie where x and z are less than there.
    const Vec3f crease = octet.as<float>() + Vec3f::all(0.5F) + any_offset(random) * 0.9F;
    std::vector<Surfel> surfels;
    for_each_voxel(reached, [&](Vec3i cell) {
      const Vec3f to = crease - cell.as<float>();
      if (std::abs(to.z) < 0.5F && to.x > 0.5F)
        surfels.push_back(surfel_at(cell, {0, 0, to.z}, {0, 0, side}, Surfel::smooth));
      if (std::abs(to.x) < 0.5F && to.z > 0.5F)
        surfels.push_back(surfel_at(cell, {to.x, 0, 0}, {side, 0, 0}, Surfel::smooth));
    });
    const Blend blend = blend_of(surfels);
    EXPECT_TRUE(blend.creased);
    for (int i = 0; i < 8; ++i) {
      const Vec3f at = (octet + cube_corner(i)).as<float>() - crease;
      ASSERT_NEAR(blend.distance[i], side * std::max(at.x, at.z), 0.001) << trial << " " << i;
    }
  }
}

}  // namespace
}  // namespace ashlar
