#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/grid/parts.hpp"
#include "src/grid/ranked_cells.hpp"
#include "src/grid/sorted_items.hpp"
#include "src/mesh/core/box_tree.hpp"
#include "src/points/ball_batch.hpp"

namespace ashlar {
namespace {

struct Keyed {
  CellKey key;
};

TEST(Search, BothSearchesFindWhatAScanOfAllItemsDoesInItsOrder) {
  Random random(1);
  const auto below = [&](Vec3i end) {
    return Vec3i{int(random.below(end.x)), int(random.below(end.y)), int(random.below(end.z))};
  };
  for (int trial = 0; trial < 200; ++trial) {
    const Box box = Box{{}, below(Vec3i::all(30)) + Vec3i::all(1)}.moved(Vec3i::all(-9));
    const double density = random.uniform();
    std::vector<Keyed> items;
    for_each_voxel(box, [&](Vec3i v) {
      if (random.uniform() < density) items.push_back({CellKey(v)});
    });
    const Vec3i low = box.low + below(box.size());
    const Box part{low, low + below(box.high - low) + Vec3i::all(1)};
    std::vector<int> expected, ranked, sorted;
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (part.contains(items[i].key.cell())) expected.push_back(int(i));
    }
    RankedCells(box, items, [](const Keyed& item) {
      return item.key.cell();
    }).for_each_batch(part, [&](const int* numbers, int count) {
      ranked.insert(ranked.end(), numbers, numbers + count);
    });
    for_each_in_box<Keyed>(items, part,
                           [&](const Keyed& item) { sorted.push_back(int(&item - items.data())); });
    ASSERT_EQ(ranked, expected);
    ASSERT_EQ(sorted, expected);
  }
}

TEST(Search, FindsEveryKeyOfAListOfAnyLengthAndNoOther) {
  std::vector<Keyed> items;
  for (int size = 0; size < 40; items.push_back({CellKey({2 * size++, 0, 0})})) {
    for (int x = -2; x < 2 * size + 2; ++x) {
      const bool listed = x >= 0 && x < 2 * size && x % 2 == 0;
      ASSERT_EQ(find_key<Keyed>(items, CellKey({x, 0, 0})), listed ? &items[x / 2] : nullptr);
    }
  }
}

TEST(Search, FindsTheFirstOfEqualKeys) {
  for (int copies = 1; copies < 7; ++copies) {
    std::vector<Keyed> items;
    for (int x = 0; x < 5; ++x) items.insert(items.end(), copies, {CellKey({x, 0, 0})});
    for (int x = 0; x < 5; ++x)
      EXPECT_EQ(find_key<Keyed>(items, CellKey({x, 0, 0})) - items.data(), x * copies);
  }
}

TEST(Search, ABatchOfBallsFindsWhatEachBallDoesAlone) {
  Random random(2);
  const Box box = Box::cube(30);
  std::vector<VoxelSum> voxels;
  const auto offset = [&] { return std::uint16_t(random.below(subvoxel)); };
  for_each_voxel(box, [&](Vec3i v) {
    if (random.below(5) == 0) voxels.push_back({CellKey(v), 1, {offset(), offset(), offset()}, {}});
  });
  const CentroidGrid centroids(voxels, box, 0, {});
  std::vector<std::uint32_t> inner = all_numbers(voxels.size());
  std::erase_if(inner,
                [&](std::uint32_t i) { return !box.grown(-4).contains(voxels[i].key.cell()); });
  std::vector<std::uint32_t> met;
  const auto check = [&](const Batch& batch) {
    PerLane<std::vector<std::pair<CellKey, Vec3f>>> together, alone;
    for_each_near(centroids, batch.positions, batch.lanes, 2.7F,
                  [&](const VoxelSum& voxel, const NearCentroid& near) {
                    for_each_bit(bits_of(near.inside), [&](int lane) {
                      together[lane].emplace_back(voxel.key, near.offset[lane]);
                    });
                  });
    for_each_bit(batch.lanes, [&](int lane) {
      met.push_back(batch.items[lane]);
      centroids.for_each_near(
          voxels[met.back()].position(), 2.7F,
          [&](const VoxelSum& voxel, Vec3f at) { alone[lane].emplace_back(voxel.key, at); });
    });
    EXPECT_TRUE(together == alone);
  };
  for_each_batch(
      inner, [&](std::uint32_t i) { return voxels[i].position(); }, 5, check);
  std::ranges::sort(met);
  EXPECT_EQ(met, inner);
}

TEST(Search, TheBoxTreePairsWhatOverlapsOrTouchesAndIsNotExcused) {
  Random random(3);
  for (const std::uint32_t count : {0, 20, 300, 2500}) {
    std::vector<BoxTree::Extent> boxes;
    std::vector<BoxTree::Labels> labels;
    // Whole numbers, so that many boxes touch; and zeros of both signs.
    const auto whole = [&](int end) { return float(random.below(end)); };
    const auto label = [&] { return std::uint32_t(random.below(16)); };
    while (boxes.size() < count) {
      const BoxTree::Corner high = -BoxTree::Corner{whole(30), whole(20), whole(5)};
      boxes.push_back({high - BoxTree::Corner{whole(3), whole(3), whole(2)} + 0.0F, high});
      labels.push_back({label(), label(), label()});
    }
    const std::array<std::uint8_t, 16> excuses{1, 0, 1, 0, 1, 1};
    std::vector<std::pair<std::uint32_t, std::uint32_t>> expected, found;
    for (std::uint32_t a = 0; a < count; ++a) {
      for (std::uint32_t b = a + 1; b < count; ++b) {
        const auto excuses_both = [&](std::uint32_t own) {
          return excuses[own] != 0 && std::ranges::count(labels[b], own) > 0;
        };
        if (boxes[a].overlaps(boxes[b]) && std::ranges::none_of(labels[a], excuses_both))
          expected.emplace_back(a, b);
      }
    }
    BoxTree(boxes).for_each_pair(labels, excuses, [&](std::uint32_t a, std::uint32_t b) {
      found.emplace_back(std::min(a, b), std::max(a, b));
    });
    std::ranges::sort(found);
    EXPECT_EQ(found, expected);
  }
}

}  // namespace
}  // namespace ashlar
