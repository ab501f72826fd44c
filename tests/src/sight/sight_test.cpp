#include <gtest/gtest.h>

#include <set>

#include "src/base/random.hpp"
#include "src/geometry/bounds_tree.hpp"
#include "src/sight/empty_space.hpp"
#include "src/sight/obstacles.hpp"

namespace ashlar::sight {
namespace {

Vec3d anywhere(Random& random, double low, double high) {
  return Vec3d{random.uniform(), random.uniform(), random.uniform()} * (high - low) +
         Vec3d::all(low);
}

Segment any_segment(Random& random) {
  const auto end = [&] {
    return (anywhere(random, -block_margin, block_edge + block_margin) * Segment::unit)
        .as<std::int16_t>();
  };
  return {end(), end()};
}

TEST(BoundsTree, FindsTheBoxesThatAWayMeets) {
  Random random(1);
  std::vector<Bounds> boxes(300);
  for (Bounds& box : boxes) {
    const Vec3d low = anywhere(random, 0, 10);
    box = {low, low + anywhere(random, 0, 2)};
  }
  const BoundsTree tree(boxes);
  std::size_t met = 0;
  for (int trial = 0; trial < 50; ++trial) {
    const Way way(anywhere(random, 0, 10), anywhere(random, -8, 8));
    const auto meets = [&](const Bounds& box) { return !way.within(box).empty(); };
    std::set<std::size_t> found;
    tree.for_each_where(meets, [&](std::size_t i) { found.insert(i); });
    for (std::size_t i = 0; i < boxes.size(); ++i) EXPECT_EQ(found.contains(i), meets(boxes[i]));
    met += found.size();
  }
  EXPECT_GT(met, 50);
}

TEST(EmptySpace, IsWhatALinePassesClosely) {
  Random random(2);
  for (int trial = 0; trial < 12; ++trial) {
    const Segment segment = any_segment(random);
    EmptyVoxels seen;
    seen.add({&segment, 1});
    const BitGrid empty = seen.voxels();
    const Vec3f step = segment.to() - segment.from();
    for_each_voxel(empty.box(), [&](Vec3i voxel) {
      const Vec3f offset = voxel.as<float>() + Vec3f::all(0.5F) - segment.from();
      const float along = dot(offset, step) / norm(step),
                  aside = norm(cross(offset, step)) / norm(step);
      // The distance is taken within a layer, which a diagonal line crosses aslant.
      if (aside > empty_radius + 0.001F) {
        ASSERT_FALSE(empty[voxel]);
      } else if (aside < empty_radius / 1.75F && along > 1 && along < norm(step) - 1) {
        ASSERT_TRUE(empty[voxel]);
      }
    });
  }
}

struct TestDisc {
  Vec3f origin, normal;

  [[nodiscard]] static float reach() { return 2; }
  [[nodiscard]] std::pair<float, float> span(Vec3f direction) const {
    return {dot(origin, direction) - 2, dot(origin, direction) + 2};
  }
};

TEST(Obstacles, AreMetOnceByEachLineThatPassesThrough) {
  Random random(3);
  std::vector<TestDisc> discs(2000);
  for (TestDisc& disc : discs)
    disc = {anywhere(random, 0, block_edge).as<float>(),
            normalized(anywhere(random, -1, 1)).as<float>()};
  const Obstacles<TestDisc> obstacles(discs);
  std::size_t passages = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const Segment segment = any_segment(random);
    std::vector<int> met(discs.size());
    obstacles.for_each_passage(segment, [&](const TestDisc& disc, const Passage& passage) {
      met[&disc - obstacles.all().data()] += int(norm(passage.at - disc.origin) < 2);
    });
    for (std::size_t i = 0; i < discs.size(); ++i) {
      const float before = dot(segment.from() - discs[i].origin, discs[i].normal);
      const float after = dot(segment.to() - discs[i].origin, discs[i].normal);
      const Vec3f at =
          segment.from() + (segment.to() - segment.from()) * (before / (before - after));
      if (std::abs(norm(at - discs[i].origin) - 2) < 0.01F) continue;
      ASSERT_EQ(met[i], int(before * after < 0 && norm(at - discs[i].origin) < 2));
      passages += met[i];
    }
  }
  EXPECT_GT(passages, 100);
}

}  // namespace
}  // namespace ashlar::sight
