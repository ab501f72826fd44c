#include "streaming/engine/engine.hpp"

#include <sys/resource.h>

#include <atomic>
#include <thread>

#include "storage/point_leaf.hpp"
#include "streaming/engine/bricks.hpp"
#include "streaming/engine/task_runner.hpp"
#include "streaming/ingest/ingest_stages.hpp"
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

TEST(Engine, OnlyWhatIsMissingRunsAgain) {
  const TempFolder folder;
  Monitor monitor;
  std::size_t failing = 3;
  const auto job = [&](std::size_t i, TaskOutput& output) {
    output.tally("sum", double(i));
    if (i == failing) throw InputError("bad", "mend it");
  };
  Stage stage{"count", Fingerprint::of(1), {}, [&] {
                return tasks_over(
                    5, 1, [](std::size_t) { return 0; }, job);
              }};
  const auto run = [&] {
    Engine engine(Store::open_or_create(folder / "store"), {1, 4096 * mebibyte}, monitor);
    EXPECT_EQ(engine.run(stage).total("sum"), 10);
    return std::array{engine.statistics().tasks_run, engine.statistics().tasks_reused};
  };
  EXPECT_THROW(run(), InputError);
  failing = 99;
  EXPECT_EQ(run(), (std::array<std::size_t, 2>{2, 3}));
  EXPECT_EQ(run(), (std::array<std::size_t, 2>{0, 5}));
  stage.options = Fingerprint::of(2);
  EXPECT_EQ(run(), (std::array<std::size_t, 2>{5, 0}));
}

TEST(Engine, ATaskOverTheBudgetIsRefused) {
  const TempFolder folder;
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), {1, 128 * mebibyte}, monitor);
  const auto task = [] { return Task{127 * mebibyte, [](TaskOutput&) { FAIL(); }}; };
  EXPECT_THROW(engine.run_once("large", {}, {}, task), UsageError);
}

TEST(Engine, AHundredThousandBricksNeedFewFilesAndDescriptors) {
  const TempFolder folder;
  Monitor monitor;
  rlimit before{};
  ASSERT_EQ(::getrlimit(RLIMIT_NOFILE, &before), 0);
  const rlimit few{128, before.rlim_max};
  ASSERT_EQ(::setrlimit(RLIMIT_NOFILE, &few), 0);
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  const auto run = [&](const char* name,
                       const std::function<void(const Brick&, TaskOutput&)>& job) {
    return engine.run({name, {}, {}, [&] {
                         BrickSet bricks(64);
                         bricks.add_voxels({}, {100 * 64 - 1, 100 * 64 - 1, 10 * 64 - 1});
                         return bricks.tasks(
                             1, [](const Brick&) { return 0; }, job);
                       }});
  };
  // Large enough that no shard is merged away.
  const std::vector<int> content(600, 1);
  const Layer written = run("write", [&](const Brick& brick, TaskOutput& output) {
    output.shard().add({{brick.at}, 1, 0, {}}, content);
  });
  const Layer read = run("read", [&](const Brick& brick, TaskOutput& output) {
    output.tally("sum", written.map(written.find(brick.at).front()).array<int>(0).back());
  });
  ::setrlimit(RLIMIT_NOFILE, &before);
  EXPECT_EQ(read.total("sum"), 100'000);
  const std::size_t files = StageFolder(written.folder()).shards().size();
  EXPECT_GT(files, 128);
  EXPECT_LT(files, 200);
}

class StopAfter : public Monitor {
 public:
  explicit StopAfter(int questions) : left_(questions) {}
  [[nodiscard]] bool stop_requested() const override { return --left_ < 0; }

 private:
  mutable std::atomic<int> left_;
};

TEST(Ingest, ResumesInTheMiddleOfAFileThatCannotBeSplit) {
  const TempFolder folder;
  const std::vector files{folder / "scan.xyz"};
  write_synthetic_scan({.points = 50'000}, files[0]);
  const ScanSet scans = find_scans(files);
  const Store store = Store::open_or_create(folder / "store");
  const auto ingest = [&](const Store& into, int patience) {
    StopAfter monitor(patience);
    Engine engine(into, {1, 4096 * mebibyte}, monitor);
    std::vector<std::uint64_t> checksums;
    const Layer leaves = ingest_points(engine, scans, false, {.run_points = 1000}).leaves;
    for (const IndexEntry& leaf : leaves.entries()) checksums.push_back(leaf.checksum);
    return checksums;
  };
  EXPECT_THROW(ingest(store, 25), Stopped);
  const StageFolder reading = store.stages().front();
  ASSERT_GE(reading.count_checkpoints(0), 5);
  const auto first_written = std::filesystem::last_write_time(reading.checkpoint_shard(0, 0));
  EXPECT_THROW(ingest(store, 25), Stopped);
  EXPECT_EQ(std::filesystem::last_write_time(reading.checkpoint_shard(0, 0)), first_written);
  EXPECT_GE(reading.count_checkpoints(0), 10);
  EXPECT_EQ(ingest(store, INT32_MAX), ingest(Store::open_or_create(folder / "fresh"), INT32_MAX));
}

TEST(Ingest, EveryPointIsStoredExactlyThroughSeveralMerges) {
  const TempFolder folder;
  const std::vector<std::filesystem::path> files{folder / "a.ply", folder / "b.ply",
                                                 folder / "c.xyz"};
  write_synthetic_scan({.points = 150'000, .outliers = 0.02, .normals = true}, files[0]);
  write_synthetic_scan({.points = 30'000, .offset = {500000, 5400000, 300}}, files[1]);
  std::string heap = "1e30 0 0\n";
  for (int i = 0; i < 70'000; ++i) heap += "0.1 0.2 0.3\n";
  write_text_file(files[2], heap);

  using Point = std::tuple<Vec3d, std::uint32_t, bool>;
  std::vector<Point> expected;
  const ScanSet scans = find_scans(files);
  for (std::uint32_t scan = 0; scan < scans.size(); ++scan) {
    const auto reader = open_scan(scans[scan].source);
    for (PointBatch batch; reader->read(batch, 1000);) {
      for (const Vec3d p : batch.positions) expected.emplace_back(p, scan, !batch.normals.empty());
    }
  }

  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  const Layer leaves =
      ingest_points(engine, scans, false, {.run_points = 20'000, .fan_in = 3}).leaves;
  std::vector<Point> stored;
  for (const IndexEntry& entry : leaves.entries()) {
    const PointLeaf leaf(leaves.map(entry));
    EXPECT_LE(leaf.size(), leaf_capacity);
    EXPECT_EQ(entry.info.tag, 0) << "more than one run is left";
    for (std::size_t i = 0; i < leaf.size(); ++i) {
      stored.emplace_back(leaf.position(i), leaf.scans()[i],
                          leaf.normals()[i] != PackedDirection{});
    }
  }
  std::sort(expected.begin(), expected.end());
  std::sort(stored.begin(), stored.end());
  EXPECT_TRUE(stored == expected);
}

}  // namespace
}  // namespace ashlar
