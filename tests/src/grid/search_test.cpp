#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/grid/ranked_cells.hpp"
#include "src/grid/sorted_items.hpp"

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

}  // namespace
}  // namespace ashlar
