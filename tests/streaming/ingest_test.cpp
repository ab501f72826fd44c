#include <atomic>

#include "storage/point_leaf.hpp"
#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/ingest/merge_plan.hpp"
#include "streaming/ingest/read_stage.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar {
namespace {

using testing::TempFolder;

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
    const LeafLayer leaves = ingest_points(engine, scans, false, {.run_points = 1000}).leaves;
    for (const Entry leaf : leaves.entries()) checksums.push_back(leaf.checksum);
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
  const LeafLayer leaves =
      ingest_points(engine, scans, false,
                    {.run_points = 20'000, .fan_in = 3, .least_consumed_points = 0})
          .leaves;
  std::vector<Point> stored;
  for (const Entry entry : leaves.entries()) {
    const PointLeaf leaf = leaves.read(entry);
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

TEST(Ingest, AMergeJobFitsAndALeafIsSpentByTheLastJobThatReadsIt) {
  const TempFolder folder;
  const std::vector files{folder / "scan.ply"};
  write_synthetic_scan({.points = 400'000, .outliers = 0.01}, files[0]);
  Monitor monitor;
  Engine engine(Store::open_or_create(folder / "store"), testing::test_resources, monitor);
  const LeafLayer runs = read_scans(engine, identify_scans(engine, find_scans(files)),
                                    {.run_points = 60'000}, false, {});
  constexpr std::size_t fan_in = 3;
  const MergeLayer merges = plan_merges(engine, runs, fan_in, {});
  ASSERT_GT(merges.entries().size(), 400'000 / (fan_in * leaf_capacity));
  std::set<std::uint32_t> read, spent;
  for (const Entry entry : merges.entries()) {
    const auto job = merges.read(entry);
    std::uint64_t points = 0;
    for (const std::uint32_t leaf : job.leaves) {
      EXPECT_FALSE(spent.contains(leaf));
      points += runs.entries()[leaf].info.count;
      read.insert(leaf);
    }
    EXPECT_LE(points, fan_in * leaf_capacity);
    spent.insert(job.spent.begin(), job.spent.end());
  }
  EXPECT_EQ(read, spent);
  for (const Entry leaf : runs.entries())
    EXPECT_EQ(read.contains(leaf.number), leaf.info.count > 0);
}

}  // namespace
}  // namespace ashlar
