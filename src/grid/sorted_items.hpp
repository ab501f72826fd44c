// Finding the items of a box among those of a brick, which are sorted by `key`.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "src/grid/box.hpp"

namespace ashlar {

/// The items whose layers along z overlap `box`.
template <class Item>
std::span<const Item> slab(std::span<const Item> items, Box box) {
  const auto from = [&](int z) {
    return std::partition_point(items.begin(), items.end(),
                                [z](const Item& item) { return item.key.cell().z < z; });
  };
  return {from(box.low.z), from(box.high.z)};
}

/// Calls `visit(item)` in order. A halo takes a thin slice of most neighbours, so long runs of
/// items that lie beside the box are leapt over.
template <class Item, class Visit>
void for_each_in_box(std::span<const Item> items, Box box, Visit&& visit) {
  box = box.clipped(CellKey::range.grown(-1));
  if (box.empty()) return;
  items = slab(items, box);
  const auto leap_to = [&](auto item, CellKey next) {
    std::ptrdiff_t leap = 8;
    for (; leap < items.end() - item && item[leap].key < next; leap *= 2) item += leap;
    // Without a branch, which would be mispredicted at every other step.
    std::ptrdiff_t left = std::min(leap, items.end() - item);
    for (; left > 1; left -= left / 2) item += item[left / 2].key < next ? left / 2 : 0;
    return item + 1;
  };
  for (auto item = items.begin(); item != items.end();) {
    const Vec3i at = item->key.cell();
    if (at.y < box.low.y || at.y >= box.high.y) {
      item = leap_to(item, CellKey({box.low.x, box.low.y, at.z + int(at.y >= box.high.y)}));
      continue;
    }
    const CellKey past({box.high.x, box.high.y - 1, at.z});
    do {
      if (unsigned(item->key.cell().x - box.low.x) < unsigned(box.size().x)) visit(*item);
    } while (++item != items.end() && item->key < past);
  }
}

/// Sums of floats depend on their order, and a gathered window's order on the bricks.
template <class Item>
[[nodiscard]] std::vector<Item> in_key_order(std::vector<Item> items) {
  // They come as a few sorted runs, one from each brick.
  std::vector<std::size_t> ends;
  for (std::size_t i = 1; i <= items.size(); ++i) {
    if (i == items.size() || items[i].key < items[i - 1].key) ends.push_back(i);
  }
  for (std::vector<Item> merged; ends.size() > 1; items.swap(merged)) {
    merged.resize(items.size());
    std::vector<std::size_t> fewer;
    for (std::size_t run = 0; run < ends.size(); run += 2) {
      const std::size_t begin = run == 0 ? 0 : ends[run - 1];
      const std::size_t end = fewer.emplace_back(ends[std::min(run + 1, ends.size() - 1)]);
      std::ranges::merge(items.data() + begin, items.data() + ends[run], items.data() + ends[run],
                         items.data() + end, merged.data() + begin, {}, &Item::key, &Item::key);
    }
    ends = std::move(fewer);
  }
  return items;
}

}  // namespace ashlar
