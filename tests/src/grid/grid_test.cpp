#include "src/grid/bit_grid.hpp"

#include <gtest/gtest.h>

#include <functional>

#include "src/base/random.hpp"
#include "src/grid/morton.hpp"

namespace ashlar {
namespace {

/// Wider than two words, and not starting at zero.
constexpr Box box{{-70, -3, 2}, {75, 4, 8}};

BitGrid where(Box in, const std::function<bool(Vec3i)>& member) {
  BitGrid set(in);
  for_each_voxel(in, [&](Vec3i v) {
    if (member(v)) set.set(v);
  });
  return set;
}

BitGrid random_set(std::uint64_t seed, double share) {
  Random random(seed);
  return where(box, [&](Vec3i) { return random.uniform() < share; });
}

bool has(const BitGrid& set, Vec3i v) { return set.box().contains(v) && set[v]; }

TEST(BitGrid, MorphologyMatchesItsDefinition) {
  const BitGrid set = random_set(1, 0.01);
  const auto within = [&](Vec3i v, const std::function<bool(Vec3i)>& shape) {
    bool found = false;
    for_each_voxel(Box::around({}, 2),
                   [&](Vec3i d) { found = found || (shape(d) && has(set, v + d)); });
    return found;
  };
  EXPECT_EQ(set.dilated_cube(2),
            where(box, [&](Vec3i v) { return within(v, [](Vec3i) { return true; }); }));
  const auto diamond = [](Vec3i d) { return std::abs(d.x) + std::abs(d.y) + std::abs(d.z) <= 2; };
  EXPECT_EQ(set.dilated(2), where(box, [&](Vec3i v) { return within(v, diamond); }));
  for (int axis = 0; axis < 3; ++axis) {
    for (const int sign : {-1, 1}) {
      EXPECT_EQ(set.swept(axis, 11 * sign), where(box, [&](Vec3i v) {
                  bool found = false;
                  for (int i = 0; i <= 11; ++i)
                    found = found || has(set, v - Vec3i::unit(axis) * (i * sign));
                  return found;
                }));
    }
  }
}

TEST(BitGrid, CopiesLandOnTheRightVoxels) {
  const BitGrid set = random_set(2, 0.4);
  const Box other{{-100, 0, 0}, {31, 9, 5}};
  BitGrid pasted(other);
  pasted.paste(set, {-13, 1, -2});
  EXPECT_EQ(pasted, where(other, [&](Vec3i v) { return has(set, v - Vec3i{-13, 1, -2}); }));
  EXPECT_EQ(set.refined(),
            where({box.low * 2, box.high * 2}, [&](Vec3i v) { return set[v >> 1]; }));
  EXPECT_EQ(set.count() + (~set).count(), box.volume());
}

TEST(BitGrid, FloodFillEqualsRepeatedDilation) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const BitGrid free = random_set(seed, 0.42);
    const BitGrid seeds = random_set(100 + seed, 0.002);
    BitGrid wet = seeds & free;
    for (BitGrid next = wet.dilated(1) & free; next != wet; next = wet.dilated(1) & free)
      wet = next;
    EXPECT_EQ(free.flooded_from(seeds), wet) << "seed " << seed;
  }
}

TEST(MortonSort, EqualsAStableSortByComparison) {
  Random random(1);
  std::vector<Vec3l> cells(10'000);
  for (Vec3l& cell : cells) {
    for (int axis = 0; axis < 3; ++axis) cell[axis] = std::int64_t(random.below(MortonSort::edge));
  }
  std::vector<std::uint32_t> items(cells.size());
  std::iota(items.begin(), items.end(), 0U);
  std::vector<std::uint32_t> expected = items;
  std::ranges::stable_sort(expected, morton_less, [&](std::uint32_t i) { return cells[i]; });
  const MortonSort::Starts starts =
      MortonSort(items.size()).sort(items, [&](std::size_t i) { return cells[items[i]]; });
  EXPECT_EQ(items, expected);
  EXPECT_EQ(starts[1], std::ranges::count(cells, Vec3l{}));
  EXPECT_EQ(starts.back(), cells.size());
}

}  // namespace
}  // namespace ashlar
