// Turns items that lie by place into items that lie by some other group, in two stages.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "streaming/engine/stage.hpp"

namespace ashlar {

/// Writes one job's items, each of which has a `group`, as one record.
template <class Item>
void write_by_group(Output<Layer<Item>>& output, std::size_t job, std::vector<Item>& items) {
  if (items.empty()) return;
  std::ranges::sort(items, {}, &Item::group);
  const Bounds groups{{double(items.front().group), 0, 0}, {double(items.back().group), 0, 0}};
  output.add({{{}, 0, int(job)}, items.size(), 0, groups}, items);
}

/// Visits the items of the groups from `begin` up to `end`, with one record mapped at a time.
template <class Item, class Visit>
void for_each_in_groups(const Layer<Item>& layer, std::size_t begin, std::size_t end,
                        const TaskOutput& output, Visit visit) {
  for (const Entry entry : layer.entries()) {
    if (entry.info.bounds.high.x < double(begin) || entry.info.bounds.low.x >= double(end))
      continue;
    output.stop_point();
    const auto record = layer.read(entry);
    const Array<Item> items = record.items;
    for (auto item = std::ranges::lower_bound(items, begin, {}, &Item::group);
         item != items.end() && item->group < end; ++item)
      visit(*item);
  }
}

}  // namespace ashlar
