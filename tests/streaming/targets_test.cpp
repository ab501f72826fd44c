#include "streaming/sight/targets.hpp"

#include <set>

#include "src/base/random.hpp"
#include "src/sight/segments.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar {
namespace {

TEST(Targets, ASearchFindsWhatAListWouldThoughTheyAreTooManyToHold) {
  const testing::TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  Random random(8);
  const Lattice lattice{1, sight::block_edge / 2};
  // By level and block, around the origin and on two levels.
  std::set<std::pair<std::int64_t, Vec3l>> blocks;
  const auto bricks =
      engine.run_once<Layer<int>>({.name = "bricks", .lattice = lattice}, 0, [&](auto& output) {
        for (int i = 0; i < 40'000; ++i) {
          const auto coordinate = [&] { return std::int64_t(random.below(140)) - 70; };
          const Vec3l at{coordinate(), coordinate(), coordinate() / 2};
          output.add({{at, i % 2}, 0, 0, Bounds{{}, {}}});
          blocks.emplace(i % 2, at >> 1);
        }
      });
  ASSERT_GT(blocks.size() * BoundsTree::bytes_per_box, sight::Targets::memory_bytes);
  const sight::TargetGroups groups =
      open_targets(engine, list_targets(engine, {bricks}, lattice), lattice.voxel);
  sight::Targets targets(groups);
  std::vector<std::pair<sight::Targets::Handle, sight::Target>> all;
  targets.for_each_where([](const Bounds&) { return true; },
                         [&](auto handle, const auto& one) { all.emplace_back(handle, one); });
  std::set<std::uint32_t> numbers;
  for (const auto& [handle, one] : all) {
    ASSERT_EQ(blocks.erase({one.level, one.block}), 1);
    ASSERT_EQ(targets[handle].block, one.block);
    ASSERT_TRUE(numbers.insert(targets.number(handle)).second);
  }
  EXPECT_TRUE(blocks.empty());
  for (int trial = 0; trial < 20; ++trial) {
    const Vec3d middle = all[random.below(all.size())].second.content.low;
    const Bounds box = Bounds{middle, middle}.grown(300 * random.uniform());
    int found = 0;
    targets.for_each_where([&](const Bounds& other) { return other.overlaps(box); },
                           [&](auto, const auto&) { ++found; });
    EXPECT_EQ(found, std::ranges::count_if(all, [&](const auto& one) {
                return one.second.reach(lattice.voxel).overlaps(box);
              }));
  }
}

}  // namespace
}  // namespace ashlar
