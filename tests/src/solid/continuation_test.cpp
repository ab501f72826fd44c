#include "src/solid/continuation.hpp"

#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

constexpr Box around_scene = scene.grown(solid::continuation_halo);

TEST(Continuation, CarriesAPlaneOnPastItsRimOnEveryLevel) {
  const SignedDistance slope = [](Vec3d p) { return dot(p - middle, Vec3d{0.6, 0, 0.8}); };
  const std::vector<VoxelSum> half =
      scan_of(slope, 0, [](Vec3d p) { return p.y < 16 && norm(p - middle) < 14; });
  for (const int up : {0, 1, 2}) {
    solid::Continuation onward(half, around_scene, up, {});
    for_each_voxel(Box{Vec3i{14, 16, 14} * (1 << up), Vec3i{18, 18, 18} * (1 << up)}, [&](Vec3i v) {
      ASSERT_NEAR(onward.distance(v), slope(centre_of(v) / (1 << up)), 0.05) << up;
    });
    EXPECT_EQ(onward.distance(Vec3i{16, 24, 16} * (1 << up)), 0);
  }
}

TEST(Continuation, BendsWithABallIntoAHoleInIt) {
  const auto seen = [](Vec3d p) { return p.z < middle.z + 8.5; };
  solid::Continuation onward(scan_of(to_ball, 0, seen), around_scene, 0, {});
  double most = 0;
  for_each_voxel(scene, [&](Vec3i v) {
    const Vec3d p = centre_of(v);
    if (!seen(p) && std::abs(to_ball(p)) < 0.5 && std::hypot(p.x - middle.x, p.y - middle.y) > 1.5)
      most = std::max(most, std::abs(onward.distance(v) - to_ball(p)));
  });
  // Tangent planes would be off by 0.7.
  EXPECT_GT(most, 0);
  EXPECT_LT(most, 0.2);
}

}  // namespace
}  // namespace ashlar::testing
