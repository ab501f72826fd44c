// Reading a window of a layer of bricks, and writing a brick.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <tuple>
#include <vector>

#include "src/grid/sorted_items.hpp"
#include "streaming/engine/stage.hpp"

namespace ashlar {

/// Calls `visit(brick, corner)` for the bricks that overlap a window, with their corners in its
/// coordinates.
void for_each_brick(const Window& window, int edge, const std::function<void(Vec3l, Vec3i)>& visit);
/// Likewise for the records whose content reaches into the window.
void for_each_record(const AnyLayer& layer, const Window& window,
                     const std::function<void(const Entry&, Vec3i)>& visit);
/// An upper bound on the items in a window, from the index alone.
[[nodiscard]] std::size_t count_near(const AnyLayer& layer, const Window& window);

/// For layers that store only the bricks near a surface, each tagged with the side of its first
/// voxel. Calls `stored(entry, corner)` for those, and `inside(box)` for the others that are
/// inside.
void for_each_brick_by_side(const AnyLayer& layer, const Window& window,
                            const std::function<void(const Entry&, Vec3i)>& stored,
                            const std::function<void(Box)>& inside);

/// What the first array of a layer's records holds.
template <class L>
using ItemOf = typename std::remove_cvref_t<
    std::tuple_element_t<0, decltype(typename L::Arrays{}.fields())>>::value_type;

/// Visits the items in a window, from the first array of each record, which is sorted by `key`.
/// Keys are moved into the window's coordinates. The order depends on where the bricks fall.
template <class L, class Visit>
void for_each_item(const L& layer, const Window& window, Visit&& visit) {
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    const auto record = layer.read(entry);
    const Box box = window.box.moved(-corner);
    for_each_in_box(std::get<0>(record.fields()), box, [&](ItemOf<L> item) {
      item.key = item.key.moved(corner);
      visit(item);
    });
  });
}

/// A layer whose records are more than their items has an overload of its own.
template <class L>
std::vector<ItemOf<L>> gather(const L& layer, const Window& window) {
  std::vector<ItemOf<L>> items;
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    const auto record = layer.read(entry);
    const auto all = std::get<0>(record.fields());
    const Box box = window.box.moved(-corner);
    const Box brick = Box::cube(layer.lattice().brick_edge);
    const std::size_t first = items.size();
    if (brick.clipped(box) == brick) {
      // With room for the halo that follows.
      if (items.capacity() < first + all.size()) items.reserve(2 * first + all.size() * 5 / 4);
      items.insert(items.end(), all.begin(), all.end());
    } else {
      for_each_in_box(all, box, [&](const ItemOf<L>& item) { items.push_back(item); });
    }
    if (corner == Vec3i{}) return;
    for (ItemOf<L>& item : std::span(items).subspan(first)) item.key = item.key.moved(corner);
  });
  return items;
}

inline RecordKey key_of(const Brick& brick) { return {brick.at, brick.level}; }

/// The index entry for a brick's items: their count and the box of their voxels.
template <class Range>
RecordInfo describe(const Brick& brick, const Range& items) {
  RecordInfo info{key_of(brick), items.size(), 0, {}};
  for (const auto& item : items) info.bounds.add(item.key.cell().template as<double>());
  return info;
}

/// Writes what a kernel made of a brick: here its items, if there are any. Other results have
/// overloads.
template <class L>
void write_brick(Output<L>& output, const Brick& brick, const std::vector<ItemOf<L>>& items) {
  if (!items.empty()) output.add(describe(brick, items), items);
}

}  // namespace ashlar
