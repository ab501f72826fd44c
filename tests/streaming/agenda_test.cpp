#include "streaming/engine/agenda.hpp"

#include <set>

#include "src/base/random.hpp"
#include "streaming/engine/map_bricks.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar {
namespace {

TEST(Agenda, EveryBrickIsVisitedOnceWhetherItsListIsShortOrLong) {
  for (const std::size_t records : {Agenda::most_own_records, 4 * Agenda::most_own_records}) {
    const testing::TempFolder folder;
    Monitor monitor;
    const Store store = Store::open_or_create(folder / "store");
    Engine engine(store, testing::test_resources, monitor);
    Random random(records);
    std::set<Vec3l> sown, expected;
    while (sown.size() < records) {
      const auto coordinate = [&] { return std::int64_t(random.below(60)) - 30; };
      sown.insert({coordinate(), coordinate(), coordinate()});
    }
    // Each has its content in its first voxel, from which one step leads into seven other bricks.
    for (const Vec3l at : sown)
      for_each_voxel(Box::cube(2), [&](Vec3i by) { expected.insert(at - by.as<std::int64_t>()); });
    const auto seeds =
        engine.run_once<Layer<int>>({.name = "seeds", .lattice = {1, 16}}, 0, [&](auto& output) {
          for (const Vec3l at : sown) output.add({{at}, random.below(900), 0, {{}, {}}});
        });
    const auto visited = map_bricks<Layer<int>>(
        engine, {.name = "visit", .items = items_in(seeds)},
        [](const Brick& brick, auto& output, const auto&) {
          output.add({{brick.at}, 0, 0, {}});
        },
        reads(seeds).taking(0).reaching(1));
    std::multiset<Vec3l> found;
    for (const Entry entry : visited.entries()) found.insert(entry.info.key.cell);
    EXPECT_TRUE(std::ranges::equal(found, expected));
    EXPECT_EQ(std::ranges::count(store.stages(), "list", &StageFolder::name),
              int(records > Agenda::most_own_records));
  }
}

TEST(Agenda, AHeavyJobStartsFirstAndAloneAndEveryJobHasOneTask) {
  Random random(4);
  for (int trial = 0; trial < 50; ++trial) {
    std::vector<double> loads(100 + random.below(3000));
    for (double& load : loads) load = random.uniform();
    const std::size_t heavy = random.below(loads.size());
    loads[heavy] = 500;
    const std::vector<JobRange> tasks = split_by_load(
        loads.size(), [&](std::size_t i) { return loads[i]; }, 8, 1 + random.below(64));
    EXPECT_EQ(std::pair(tasks.front().begin, tasks.front().end), std::pair(heavy, heavy + 1));
    std::vector<int> times(loads.size());
    for (const auto [begin, end] : tasks) {
      for (std::size_t i = begin; i < end; ++i) ++times[i];
    }
    EXPECT_EQ(times, std::vector(loads.size(), 1));
  }
}

}  // namespace
}  // namespace ashlar
