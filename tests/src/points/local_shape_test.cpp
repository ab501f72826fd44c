// What is estimated from the points around a place: axes, quadrics, sampling and normals.
#include <gtest/gtest.h>

#include "src/geometry/local_fit.hpp"
#include "src/geometry/moments.hpp"
#include "src/geometry/portable_math.hpp"
#include "src/points/part_orientation.hpp"
#include "src/points/sampling.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

/// The corners of a box in any attitude, whose spreads are its half edges.
std::vector<Vec3d> box_corners(Vec3d centre, Vec3d thin_axis, Vec3d half) {
  const Vec3d u = normalized(cross(thin_axis, Vec3d{0.3, 0.5, 0.8}));
  std::vector<Vec3d> corners;
  for_each_voxel(Box::cube(2), [&](Vec3i v) {
    const Vec3d sign = v.as<double>() * 2 - Vec3d::all(1);
    corners.push_back(centre + thin_axis * (sign.x * half.x) + u * (sign.y * half.y) +
                      cross(thin_axis, u) * (sign.z * half.z));
  });
  return corners;
}

TEST(PrincipalAxes, AreThoseOfABoxInAnyAttitude) {
  Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    const Vec3d normal = normalized(random_offset(random));
    const Vec3d centre = random_offset(random);
    const Vec3d half{0.5 * random.uniform(), 1 + random.uniform(), 2.5};
    Moments moments;
    for (const Vec3d p : box_corners(centre, normal, half)) moments.add(p.as<float>(), 3);
    const auto near = moments.axes();
    EXPECT_LT(norm(near.centre.as<double>() - centre), 1e-5);
    EXPECT_LT(norm(near.spread.as<double>() - half), 2e-3);
    EXPECT_LT(norm(cross(near.normal.as<double>(), normal)), 1e-4);

    const Vec3d survey{5e5, 4e6, 100};
    const PrincipalAxes far = principal_axes(box_corners(survey, normal, half));
    EXPECT_LT(norm(far.centre - survey), 1e-7);
    EXPECT_LT(norm(far.spread - half), 1e-6);
    EXPECT_LT(norm(cross(far.normal, normal)), 1e-6);
  }
}

TEST(PrincipalAxes, ALineHasNoBreadthAndANormalAcrossItAtAnyScale) {
  Random random(2);
  for (const double scale : {1e-100, 1.0, 1e100}) {
    for (const double breadth : {0.0, 1e-9, 1e-7, 1e-5}) {
      for (int trial = 0; trial < 20; ++trial) {
        const Vec3d across = trial == 0 ? Vec3d::unit(0) : normalized(random_offset(random));
        const std::vector<Vec3d> line = box_corners({}, across, Vec3d{0, breadth, 1} * scale);
        const PrincipalAxes axes = principal_axes(line);
        ASSERT_LT(norm(axes.spread / scale - Vec3d{0, breadth, 1}), 1e-6);
        ASSERT_NEAR(norm(axes.normal), 1, 1e-9);
        ASSERT_NEAR(dot(axes.normal, line[4] - line[0]) / scale, 0, 1e-5);
      }
    }
  }
  EXPECT_EQ(principal_axes(std::vector<Vec3d>(5, {1, 2, 3})).spread, Vec3d{});
}

TEST(Frame, IsOrthonormalAndRightHanded) {
  Random random(3);
  for (int trial = 0; trial < 100; ++trial) {
    const Frame frame(trial < 3 ? Vec3f::unit(trial)
                                : normalized(random_offset(random)).as<float>());
    EXPECT_LT(norm(frame.to_local(frame.u) - Vec3f::unit(0)), 1e-6);
    EXPECT_LT(norm(cross(frame.u, frame.v) - frame.n), 1e-6);
  }
}

TEST(QuadricFit, RecoversAQuadricAndIgnoresPointsWithoutWeight) {
  Random random(4);
  const Quadric truth{{0.1F, -0.2F, 0.3F, 0.25F, -0.15F, 0.05F}};
  for (const int count : {29, 32, 400}) {
    std::vector<Vec3f> points;
    std::vector<float> weights;
    for (int i = 0; i < count; ++i) {
      Vec3f p = random_offset(random).as<float>();
      if (i % 5 != 0) p.z -= truth.residual(p);
      points.push_back(p);
      weights.push_back(i % 5 != 0 ? float(0.5 + random.uniform()) : 0);
    }
    const Quadric fit = fit_quadric(points, weights, 0).value();
    for (int i = 0; i < 6; ++i) EXPECT_NEAR(fit.c[i], truth.c[i], 1e-3) << count;
    EXPECT_FALSE(fit_quadric(points, std::vector<float>(count), usual_stiffness));
  }
  EXPECT_FALSE(fit_quadric({}, {}, usual_stiffness));
}

TEST(QuadricFit, PointsAlongALineAreMetWithoutWildTermsAcrossIt) {
  std::vector<Vec3f> points;
  for (int i = -10; i <= 10; ++i) points.push_back(Vec3f{0.06F, 0.08F, 0.01F} * float(i));
  const Quadric fit = fit_quadric(points, std::vector<float>(points.size(), 1), 0).value();
  for (const Vec3f p : points) EXPECT_NEAR(fit.residual(p), 0, 1e-4);
  for (const float c : fit.c) EXPECT_LT(std::abs(c), 0.1);
}

TEST(PortableMath, AgreesWithTheCLibrary) {
  Random random(5);
  for (int trial = 0; trial < 1000; ++trial) {
    const auto [x, y, turns] = random_offset(random);
    EXPECT_NEAR(sin_cos_turns(turns).sin, std::sin(2 * std::numbers::pi * turns), 1e-14);
    EXPECT_NEAR(sin_cos_turns(turns).cos, std::cos(2 * std::numbers::pi * turns), 1e-14);
    EXPECT_NEAR(portable_atan2(y, x), std::atan2(y, x), 1e-9);
    EXPECT_NEAR(portable_log(std::exp(100 * x)), 100 * x, 1e-10);
  }
}

TEST(Sampling, SpacingAndNoiseOfAPlaneAreMeasured) {
  Random random(6);
  std::vector<Vec3d> points(10'000);
  for (Vec3d& p : points) {
    p = random_offset(random) * 50;
    p.z *= 0.1 * std::numbers::sqrt3 / 50;
  }
  std::vector<std::pair<double, double>> spacings, noises;
  for (const Probe& probe : probe_sampling(points, 200)) {
    spacings.emplace_back(probe.spacing, 1);
    noises.emplace_back(probe.noise, 1);
  }
  ASSERT_EQ(spacings.size(), 200);
  EXPECT_NEAR(weighted_quantile(spacings, 0.5), 1, 0.05);
  EXPECT_NEAR(weighted_quantile(noises, 0.5), 0.1, 0.01);
}

TEST(PartOrientation, AOneSidedLoopBreaksAtItsWeakestLinkAndSensorsOutvoteUp) {
  const std::vector<OrientationLink> loop{{0, 2, 2, 2}, {0, 1, 9, -9}, {1, 2, 5, 5}};
  std::vector<OrientationVotes> votes(3);
  votes[0].area = {0, 0, 1};
  votes[0].size = 1;
  EXPECT_EQ(choose_orientations(loop, votes), (std::vector<std::uint8_t>{0, 1, 1}));
  votes[2].seen = votes[2].seen_from_front = 1;
  EXPECT_EQ(choose_orientations(loop, votes), (std::vector<std::uint8_t>{1, 0, 0}));
}

}  // namespace
}  // namespace ashlar::testing
