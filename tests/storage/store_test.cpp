#include "storage/store.hpp"

#include <numeric>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "src/base/random.hpp"
#include "storage/octree.hpp"
#include "storage/shard.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using testing::TempFolder;

std::vector<int> numbers(std::size_t count, int first) {
  std::vector<int> values(count);
  std::iota(values.begin(), values.end(), first);
  return values;
}

/// Task `i` writes one record of `sizes[i]` numbers for brick (i, 0, 0).
StageFolder write_stage(const Store& store, const std::vector<std::size_t>& sizes,
                        bool packed = false) {
  StageFolder stage = store.stage("test-0123456789abcdef");
  create_folder(stage.path());
  for (std::size_t task = 0; task < sizes.size(); ++task) {
    ShardWriter shard(stage.task_shard(task));
    if (packed) shard.pack();
    shard.add({{{std::int64_t(task), 0, 0}}, sizes[task], 0, {}}, std::string_view("odd"),
              numbers(sizes[task], int(task)));
    shard.totals()["numbers"] = double(sizes[task]);
    shard.commit();
  }
  stage.remove_all_but(Seal(stage).commit(sizes.size()));
  return stage;
}

void expect_content(const StoredLayer& layer, const std::vector<std::size_t>& sizes) {
  ASSERT_EQ(layer.entries().size(), sizes.size());
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const Record record = layer.map(layer.find({std::int64_t(i), 0, 0}).front());
    const std::span<const int> values = record.array<int>(1);
    EXPECT_EQ(std::vector(values.begin(), values.end()), numbers(sizes[i], int(i)));
    EXPECT_TRUE(record.array<int>(2).empty());
  }
  EXPECT_EQ(layer.named_totals().at("numbers"), std::accumulate(sizes.begin(), sizes.end(), 0.0));
}

TEST(Store, SealingMergesSmallShardsAndLinksLargeOnes) {
  const TempFolder folder;
  const std::vector<std::size_t> sizes{10, 900'000, 0, 300'000, 7};
  const StageFolder stage = write_stage(Store::open_or_create(folder / "store"), sizes);
  EXPECT_EQ(stage.shards().size(), 3);
  expect_content(StoredLayer(stage.path()), sizes);
  for (const fs::path& shard : stage.shards()) EXPECT_NO_THROW(verify_shard(shard));

  if (stage.drop()) stage.remove_dropped();
  EXPECT_EQ(stage.shards().size(), 1);
  EXPECT_EQ(StoredLayer(stage.path()).named_totals().at("numbers"), 1'200'017);
  EXPECT_THROW((void)StoredLayer(stage.path()).entries(), DamagedShard);
}

TEST(Store, PackedRecordsTakeLessRoomAndReadTheSame) {
  const TempFolder folder;
  const std::vector<std::size_t> sizes{10, 900'000, 0, 300'000, 7, 1000};
  const StageFolder stage = write_stage(Store::open_or_create(folder / "store"), sizes, true);
  const StoredLayer layer(stage.path());
  expect_content(layer, sizes);
  EXPECT_EQ(layer.entries()[1].unpacked, 0) << "it is larger than the buffer";
  for (const std::size_t i : {3, 5}) {
    EXPECT_EQ(layer.entries()[i].unpacked, layer.map(layer.entries()[i]).bytes().size());
    EXPECT_LT(layer.entries()[i].size, sizes[i]);
  }
}

TEST(Store, AnyArraysArePackedWithoutLossAndOtherBytesAreRefused) {
  Random random(5);
  for (int trial = 0; trial < 300; ++trial) {
    std::vector<std::vector<std::byte>> contents(random.below(4));
    std::vector<ArrayBytes> arrays;
    std::vector<std::uint64_t> header{contents.size()};
    std::vector<std::byte> body;
    for (std::vector<std::byte>& content : contents) {
      const std::size_t item_size = std::array{1, 4, 6, 20, 32, 256, 260}[random.below(7)];
      const std::uint64_t range = std::array{1, 3, 256}[random.below(3)];
      content.resize(item_size * random.below(trial % 2 == 0 ? 4 : 400));
      for (std::byte& one : content) one = std::byte(random.below(range));
      arrays.push_back({content, item_size});
      header.push_back(content.size());
      body.insert(body.end(), content.begin(), content.end());
      body.resize(padded_to_8(body.size()));
    }
    const auto head = std::as_bytes(std::span(header));
    body.insert(body.begin(), head.begin(), head.end());
    const std::vector<std::byte> packed = pack_record(arrays);
    std::vector<std::byte> record(body.size(), std::byte{7});
    if (packed.size() < body.size()) {
      ASSERT_TRUE(unpack_record(packed, record));
      ASSERT_EQ(record, body);
    }
    EXPECT_FALSE(unpack_record(std::span(packed).first(packed.size() - 8), record));
    record.resize(body.size() + 8);
    EXPECT_FALSE(unpack_record(packed, record));
  }
}

TEST(Store, AnIndexLargerThanItsCacheIsSortedAndFound) {
  const TempFolder folder;
  const StageFolder stage = Store::open_or_create(folder / "store").stage("test-0123456789abcdef");
  create_folder(stage.path());
  Random random(3);
  std::vector<RecordInfo> written;
  for (std::size_t task = 0; task < 3; ++task) {
    ShardWriter shard(stage.task_shard(task));
    for (std::size_t i = 0; i < IndexTable::cached_pages * IndexTable::page_entries; ++i) {
      const auto coordinate = [&] { return std::int64_t(random.below(30)) - 15; };
      written.push_back({{{coordinate(), coordinate(), coordinate()}, int(random.below(2))},
                         written.size(),
                         0,
                         {}});
      shard.add(written.back(), std::array{written.back().count});
    }
    shard.commit();
  }
  stage.remove_all_but(Seal(stage).commit(3));
  std::ranges::stable_sort(written, [](const auto& a, const auto& b) { return a.key < b.key; });

  const StoredLayer layer(stage.path());
  ASSERT_EQ(layer.entries().size(), written.size());
  for (const Entry entry : layer.entries())
    ASSERT_EQ(entry.info.count, written[entry.number].count);
  for (int trial = 0; trial < 300; ++trial) {
    const RecordKey key = written[random.below(written.size())].key;
    const Entries found = layer.find(key.cell, key.level);
    EXPECT_EQ(found.size(), std::ranges::count_if(written, [&](const RecordInfo& info) {
                return info.key.cell == key.cell && info.key.level == key.level;
              }));
    EXPECT_EQ(layer.map(found.front()).array<std::uint64_t>(0)[0], found.front().info.count);
  }
  EXPECT_TRUE(layer.find({99, 0, 0}).empty());
}

TEST(Store, ALongIndexIsReadByThePageAndDoesWithoutItsListOfPages) {
  const TempFolder folder;
  const StageFolder stage = Store::open_or_create(folder / "store").stage("test-0123456789abcdef");
  create_folder(stage.path());
  constexpr std::int64_t records = 20 * IndexTable::page_entries + 3;
  ShardWriter shard(stage.task_shard(0));
  for (std::int64_t i = 0; i < records; ++i) shard.add({{{i, 0, 0}}, 0, 0, {}}, std::array{i});
  shard.commit();
  stage.remove_all_but(Seal(stage).commit(1));
  const fs::path seal = stage.path() / seal_name;
  const ShardTables tables = ShardTables::of(open_shard(seal, 0));
  ASSERT_EQ(tables.summary.pages.rows, 21);
  const std::string sound = read_text_file(seal);
  const auto damaged_at = [&](std::size_t at) {
    std::string flipped = sound;
    flipped.at(at) ^= 1;
    write_text_file(seal, flipped);
    return StoredLayer(stage.path());
  };
  const auto value_in = [](const StoredLayer& layer, std::int64_t x) {
    return layer.map(layer.find({x, 0, 0}).front()).array<std::int64_t>(0)[0];
  };
  const StoredLayer unlisted = damaged_at(tables.summary.pages.address + 40);
  for (std::int64_t x = 0; x < records; x += 61) EXPECT_EQ(value_in(unlisted, x), x);
  const StoredLayer torn = damaged_at(tables.index.address + (records - 1) * sizeof(IndexEntry));
  EXPECT_EQ(value_in(torn, 5), 5);
  EXPECT_THROW(value_in(torn, records - 1), DamagedShard);
}

TEST(Store, DamageIsNeverReadAsData) {
#ifdef __SANITIZE_ADDRESS__
  // HDF5 1.10 itself leaks each object header whose checksum it refuses.
  const __lsan::ScopedDisabler no_leak_check;
#endif
  const TempFolder folder;
  const std::vector<std::size_t> sizes{100, 200};
  const StageFolder stage = write_stage(Store::open_or_create(folder / "store"), sizes);
  const fs::path seal = stage.path() / seal_name;
  const std::string sound = read_text_file(seal);
  for (std::size_t at = 0; at < sound.size(); at += 23) {
    std::string flipped = sound;
    flipped[at] ^= 0x10;
    for (const std::string& bytes : {flipped, sound.substr(0, at)}) {
      write_text_file(seal, bytes);
      EXPECT_THROW(verify_shard(seal), DamagedShard) << at;
      try {
        expect_content(StoredLayer(stage.path()), sizes);
      } catch (const DamagedShard& damage) {
        EXPECT_EQ(damage.file(), seal);
      }
    }
  }
}

TEST(Store, AFileWhoseChecksumIsRightIsNotCalledDamaged) {
  const TempFolder folder;
  const std::string unreadable = "no HDF5 at all";
  const std::uint64_t sum = checksum(std::as_bytes(std::span(unreadable)));
  const auto tail = std::bit_cast<std::array<char, sizeof sum>>(sum);
  write_text_file(folder / seal_name, unreadable + std::string(tail.begin(), tail.end()));
  ASSERT_NO_THROW(verify_shard(folder / seal_name));
  try {
    (void)read_shard_totals(folder / seal_name);
    FAIL();
  } catch (const IoError& error) {
    EXPECT_EQ(dynamic_cast<const DamagedShard*>(&error), nullptr) << error.what();
  }
}

TEST(Store, OtherPeoplesFilesAreLeftAlone) {
  const TempFolder folder;
  write_text_file(folder / "thesis.txt", "mine");
  EXPECT_THROW((void)Store::open_or_create(folder.path()), UsageError);

  const Store store = Store::open_or_create(folder / "store");
  const StageFolder stage = write_stage(store, {5});
  write_text_file(stage.path() / "notes.h5", "mine");
  store.remove();
  EXPECT_EQ(list_folder(stage.path()), std::vector{stage.path() / "notes.h5"});
}

TEST(Store, ALaterFormatIsRefused) {
  const TempFolder folder;
  write_text_file(folder / "ashlar-store.json", R"({"format": "ashlar-store", "version": 4})");
  EXPECT_THROW((void)Store::open(folder.path()), InputError);
}

TEST(Octree, LeavesAreBoundedDisjointAndHoldEveryPoint) {
  Random random(1);
  std::vector<Vec3d> points(3000, Vec3d{500000.25, 5400000.5, -3});
  for (int i = 0; i < 20'000; ++i) {
    const double scale = std::array{1.0, 1e-9, 1e6}[i % 3];
    points.push_back(Vec3d{random.uniform() - 0.5, random.uniform() - 0.5, random.uniform()} *
                     scale);
  }
  points.insert(points.end(), {{1.7e308, 0, 0}, {-1.7e308, 1, 1}, {-1e-320, 0, -0.0}, {0, 0, 0}});
  const Bucketing buckets = bucket_points(points, 100);

  std::vector<int> times_seen(points.size());
  for (const OctreeLeaf& leaf : buckets.leaves) {
    EXPECT_LE(leaf.end - leaf.begin, 100);
    for (std::size_t i = leaf.begin; i < leaf.end; ++i) {
      ++times_seen[buckets.order[i]];
      ASSERT_TRUE(leaf.cell.bounds().contains(points[buckets.order[i]]));
    }
    const auto overlapping =
        std::count_if(buckets.leaves.begin(), buckets.leaves.end(), [&](const OctreeLeaf& other) {
          return other.part == 0 && other.cell.bounds().overlaps(leaf.cell.bounds());
        });
    EXPECT_EQ(overlapping, 1);
  }
  EXPECT_EQ(times_seen, std::vector<int>(points.size(), 1));
}

}  // namespace
}  // namespace ashlar
