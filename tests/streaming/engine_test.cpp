#include "streaming/engine/engine.hpp"

#include <sys/resource.h>

#include <atomic>
#include <fstream>
#include <latch>
#include <thread>

#include "streaming/engine/components.hpp"
#include "streaming/engine/map_bricks.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/engine/task_runner.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar {
namespace {

using testing::TempFolder;

TEST(Engine, TasksAreAdmittedByTheirMemory) {
  const std::vector<std::size_t> memory{60, 50, 10, 100, 30, 30, 30, 30, 70, 1};
  std::atomic<std::size_t> held = 0;
  std::atomic<int> done = 0;
  run_within_budget(memory, 100, 8, 2, [&](const RunningJob& started) {
    const std::size_t job = started.number;
    EXPECT_LE(held += memory[job], 100);
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    held -= memory[job];
    ++done;
  });
  EXPECT_EQ(done, memory.size());
}

struct Sum {
  std::uint64_t sum = 0;
  ASHLAR_FIELDS(sum)
};
using Numbers = Layer<int, Sum>;

/// Sums the numbers below 12, and fails at one of them.
class Counting {
 public:
  std::array<std::size_t, 2> run(std::size_t grain, std::size_t failing = 99, int option = 1) {
    Engine engine(Store::open_or_create(folder_ / "store"), {1, 4096 * mebibyte}, monitor_);
    const auto job = [&](std::size_t i, Output<Numbers>& output) {
      output.totals.sum = i;
      if (i == failing) throw InputError("bad", "mend it");
    };
    const auto plan = [&] {
      return tasks_over<Numbers>(
          12, grain, [](std::size_t) { return 0; }, job);
    };
    EXPECT_EQ(engine.run({"count", Fingerprint::of(option)}, plan).totals().sum, 66);
    return {engine.statistics().tasks_run, engine.statistics().tasks_reused};
  }

 private:
  TempFolder folder_;
  Monitor monitor_;
};

TEST(Engine, OnlyWhatIsMissingRunsAgain) {
  Counting counting;
  EXPECT_THROW(counting.run(1, 3), InputError);
  EXPECT_EQ(counting.run(1), (std::array<std::size_t, 2>{9, 3}));
  EXPECT_EQ(counting.run(1), (std::array<std::size_t, 2>{0, 12}));
  EXPECT_EQ(counting.run(1, 99, 2), (std::array<std::size_t, 2>{12, 0}));
}

TEST(Engine, ResumingAcrossAChangedTaskSplitSkipsAndRepeatsNothing) {
  for (const auto& [before, after] : {std::pair(1, 4), std::pair(4, 1), std::pair(3, 4)}) {
    Counting counting;
    EXPECT_THROW(counting.run(before, 9), InputError);
    EXPECT_EQ(counting.run(after), (std::array<std::size_t, 2>{12U / after, 0}));
  }
}

TEST(Engine, OnlyLastingStagesKeepTheirIdsFromTheFirstRelease) {
  const Fingerprint options = Fingerprint::of(7);
  const std::string released = "read-" + Fingerprint::of(2, "read", options).hex();
  EXPECT_EQ(stage_id({.name = "read", .options = options, .lasting = true}), released);
  EXPECT_NE(stage_id({.name = "read", .options = options}), released);
  EXPECT_EQ(std::string_view(code_revision()).size(), 64);
}

TEST(Engine, ATaskOrAPlanOverTheBudgetIsRefused) {
  const TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), {1, 128 * mebibyte}, monitor);
  EXPECT_THROW(engine.run_once<Numbers>({"large"}, 127 * mebibyte, [](auto&) { FAIL(); }),
               UsageError);
  const auto everywhere = [](BrickSet& bricks) { bricks.add_voxels({}, Vec3l::all(16 * 1000)); };
  EXPECT_THROW((void)map_bricks<Numbers>(
                   engine, {.name = "wide", .lattice = {1, 16}, .more_bricks = everywhere},
                   [](const Brick&, Output<Numbers>&) { FAIL(); }),
               UsageError);
}

/// The most mebibytes that a task may state.
std::size_t largest_admitted(Engine& engine, const std::string& name) {
  for (std::size_t size = least_memory / mebibyte;; --size) {
    try {
      engine.run_once<Numbers>({name}, size * mebibyte, [](auto&) {});
      return size;
    } catch (const UsageError&) {
      if (size == 0) throw;
    }
  }
}

TEST(Engine, WhetherATaskFitsDoesNotDependOnTheStagesBefore) {
  const TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), {2, least_memory}, monitor);
  const std::size_t at_first = largest_admitted(engine, "first");

  // Each thread frees as much as its heap will keep.
  std::latch both(2);
  const auto litter = [&](std::size_t, Output<Numbers>& output) {
    const std::vector blocks(24, std::vector<char>(mebibyte, 1));
    output.totals.sum = std::uint8_t(blocks.back().back());
    both.arrive_and_wait();
  };
  engine.run({"litter"}, [&] {
    return tasks_over<Numbers>(
        2, 1, [](std::size_t) { return 0; }, litter);
  });
  EXPECT_EQ(largest_admitted(engine, "littered"), at_first);

  // Layers stay open, each with a full cache of its index.
  constexpr int records = IndexTable::cached_pages * IndexTable::page_entries;
  std::vector<Numbers> open;
  for (int layer = 0; layer < 10; ++layer) {
    open.push_back(engine.run_once<Numbers>({"wide", Fingerprint::of(layer)}, 0, [](auto& output) {
      for (int i = 0; i < records; ++i) output.add({{{i, 0, 0}}, 1, 0, {}}, std::array{i});
    }));
    EXPECT_EQ(open.back().entries().size(), records);
  }
  EXPECT_EQ(largest_admitted(engine, "opened"), at_first);
  for (const Numbers& layer : open) EXPECT_EQ(layer.read(layer.entries()[5]).items.front(), 5);
}

TEST(Engine, AResultIsDroppedWithItsLastHandleUnlessKeptOrTheRunFails) {
  const TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  const auto make = [&](const char* name, bool kept = false) {
    return engine.run_once<Numbers>({.name = name, .kept = kept}, 0,
                                    [](auto& output) { output.add({}, std::array{1}); });
  };
  const auto dropped = [](const std::filesystem::path& path) {
    return StoredLayer(path).dropped();
  };
  const Numbers held = make("held");
  const std::filesystem::path kept = make("kept", true).folder();
  const std::filesystem::path passing = make("passing").folder();
  std::filesystem::path interrupted;
  try {
    const Numbers layer = make("interrupted");
    interrupted = layer.folder();
    throw Stopped();
  } catch (const Stopped&) {
    engine.finish_dropping(true);
  }
  EXPECT_TRUE(dropped(passing));
  EXPECT_FALSE(dropped(held.folder()) || dropped(kept) || dropped(interrupted));
}

TEST(Engine, AFreedRecordIsDamageAndItsNeighboursStay) {
  const TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  const std::vector<int> values(300'000, 7);
  const Numbers layer = engine.run({"large"}, [&] {
    return tasks_over<Numbers>(
        6, 3, [](std::size_t) { return 0; },
        [&](std::size_t i, Output<Numbers>& output) {
          output.add({{{}, 0, int(i)}, 0, 0, {}}, values);
        });
  });
  layer.free_records(std::array{1U, 3U});
  EXPECT_TRUE(StageFolder(layer.folder()).consumed());
  for (const Entry entry : layer.entries()) {
    if (entry.number == 1 || entry.number == 3) {
      EXPECT_THROW((void)layer.read(entry), DamagedShard);
    } else {
      EXPECT_TRUE(std::ranges::equal(layer.read(entry).items, values));
    }
  }
}

TEST(Engine, ALargeStageHasTasksForThousandsOfCoresAndLightJobsShareOne) {
  const auto split = [](std::size_t items, double load) {
    const auto loads = [load](std::size_t) { return load; };
    return split_by_load(items, loads, 8, 1).size();
  };
  // A few more at the end, where they grow shorter.
  EXPECT_NEAR(split(32'000, 1), 4004, 1);
  EXPECT_NEAR(split(32'000, 0.125), 504, 1);
  EXPECT_LT(split(1'000'000, 1), 4200);
}

struct Dot {
  CellKey key;
};

TEST(Engine, AKernelSeesItsHaloOnItsOwnLevel) {
  const TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  // On each of three levels, a row of bricks with a dot in every voxel along x.
  const auto rows = [](BrickSet& bricks) {
    for (int i = 0; i < 12; ++i) bricks.add({i % 4, 0, 0}, i / 4);
  };
  const auto dots = map_bricks<Layer<Dot>>(
      engine, {.name = "dots", .lattice = {1, 16}, .more_bricks = rows}, [](Box core) {
        std::vector<Dot> row;
        for_each_voxel({{}, {core.high.x, 1, 1}}, [&](Vec3i v) { row.push_back({CellKey(v)}); });
        return row;
      });
  const auto seen = map_bricks<Numbers>(
      engine, {.name = "seen"},
      [](const Brick&, Output<Numbers>& output, const Near<Layer<Dot>>& near) {
        output.totals.sum = near.gathered().size();
      },
      reads(dots, 3));
  EXPECT_EQ(seen.totals().sum, 3 * (4 * 16 + 6 * 3));
}

TEST(Engine, AHundredThousandBricksNeedFewFilesAndDescriptors) {
  const TempFolder folder;
  Monitor monitor;
  rlimit before{};
  ASSERT_EQ(::getrlimit(RLIMIT_NOFILE, &before), 0);
  const rlimit few{128, before.rlim_max};
  ASSERT_EQ(::setrlimit(RLIMIT_NOFILE, &few), 0);
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  const auto slab = [](BrickSet& bricks) {
    bricks.add_voxels({}, {100 * 64 - 1, 100 * 64 - 1, 10 * 64 - 1});
  };
  // With the longest tasks, large enough that no shard is merged away.
  const std::vector<int> content(600, 1);
  const auto written = map_bricks<Numbers>(
      engine, {.name = "write", .lattice = {1, 64}, .grain = 512, .more_bricks = slab},
      [&](const Brick& brick, Output<Numbers>& output) {
        output.add({{brick.at}, 1, 0, {}}, content);
      });
  const auto read = map_bricks<Numbers>(
      engine, {.name = "read", .grain = 1},
      [&](const Brick& brick, Output<Numbers>& output, const Near<Numbers>&) {
        output.totals.sum = written.read(brick).items.back();
      },
      reads(written).taking(0));
  ::setrlimit(RLIMIT_NOFILE, &before);
  EXPECT_EQ(read.totals().sum, 100'000);
  const std::size_t files = StageFolder(written.folder()).shards().size();
  EXPECT_GT(files, 128);
  EXPECT_LT(files, 200);
}

TEST(Engine, AMillionBricksAreJoinedWithinTheLeastBudget) {
  const TempFolder folder;
  Monitor monitor;
  // Other tests of this process may have reached higher.
  std::ofstream("/proc/self/clear_refs") << "5";
  const std::uint64_t before = resident_bytes();
#ifdef __SANITIZE_ADDRESS__
  constexpr std::uint64_t budget = 4096 * mebibyte;
#else
  constexpr std::uint64_t budget = least_memory;
#endif
  Engine engine(Store::open_or_create(folder / "store"), {2, budget}, monitor);
  const auto cube = [](BrickSet& bricks) { bricks.add_voxels({}, Vec3l::all(100 * 16 - 1)); };
  // Each brick is one part, which holds on to the next along x.
  const auto parts = map_bricks<PartsLayer>(
      engine, {.name = "parts", .lattice = {1, 16}, .grain = 256, .more_bricks = cube},
      [](const Brick& brick, Output<PartsLayer>& output) {
        write_parts(output, {key_of(brick), 0, 0, {}},
                    {{{CellKey(Vec3i{}), 0}}, {{CellKey({16, 0, 0}), 0}}, {{1, 1}}});
      });
  const ComponentTotals rows = join_parts(engine, "rows", parts).totals();
  EXPECT_EQ(rows.components, 100 * 100);
  EXPECT_EQ(rows.largest_amount, 100);
  EXPECT_LT(peak_resident_bytes(), budget + std::max(before, 24 * mebibyte) - 24 * mebibyte);
}

}  // namespace
}  // namespace ashlar
