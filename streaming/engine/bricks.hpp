// Stages that work brick by brick: which bricks there are, and gathering a brick's halo.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "src/grid/box.hpp"
#include "src/grid/constraint.hpp"
#include "streaming/engine/stage.hpp"

namespace ashlar {

/// A cube of the voxel lattice. Kernels see coordinates relative to its corner.
struct Brick {
  Vec3l at;
  int edge = 0;

  [[nodiscard]] Vec3l corner() const { return at * edge; }
  [[nodiscard]] Box core() const { return Box::cube(edge); }
};

/// Voxel (i, j, k) of the lattice spans [i, i + 1) * voxel and so on, in world coordinates.
struct Lattice {
  double voxel = 0;
  int brick_edge = 0;

  [[nodiscard]] Lattice coarser(int levels) const {
    return {std::ldexp(voxel, levels), brick_edge};
  }
  [[nodiscard]] Fingerprint fingerprint() const { return Fingerprint::of(voxel, brick_edge); }
};

/// The part of the lattice that a kernel looks at: a box, relative to the voxel `origin`.
struct Window {
  Vec3l origin;
  Box box;
  int brick_edge = 0;  ///< Of the layer that is read.

  static Window around(const Brick& brick, int halo) {
    return {brick.corner(), brick.core().grown(halo), brick.edge};
  }
  /// The same place some levels up. \pre 2^levels divides the origin
  [[nodiscard]] Window coarser(int levels) const {
    return {origin >> levels, box.coarser(levels), brick_edge};
  }
};

/// Calls `visit(brick, corner)` for the bricks that overlap a window, with their corners in its
/// coordinates.
void for_each_brick(const Window& window, const std::function<void(Vec3l, Vec3i)>& visit);
/// Likewise for the records whose content reaches into the window.
void for_each_record(const Layer& layer, const Window& window,
                     const std::function<void(const IndexEntry&, Vec3i)>& visit);
/// An upper bound on the items in a window, from the index alone.
[[nodiscard]] std::size_t count_near(const Layer& layer, const Window& window);

/// For a task that has a few byte grids over a brick and its halo, and some copies of the items
/// there.
[[nodiscard]] std::size_t memory_near(const Layer& layer, const Brick& brick, int halo,
                                      std::size_t per_voxel, std::size_t per_item);

/// The items of a key-sorted array whose layers along z overlap `box`.
template <class Item>
std::span<const Item> slab(std::span<const Item> items, Box box) {
  const auto from = [&](int z) {
    return std::partition_point(items.begin(), items.end(),
                                [z](const Item& item) { return item.key.cell().z < z; });
  };
  return {from(box.low.z), from(box.high.z)};
}

/// Visits the items in a window, from the first array of each record, which is sorted by `key`.
/// Keys are moved into the window's coordinates. The order depends on where the bricks fall.
template <class Item, class Visit>
void for_each_item(const Layer& layer, const Window& window, Visit&& visit) {
  for_each_record(layer, window, [&](const IndexEntry& entry, Vec3i corner) {
    const Record record = layer.map(entry);
    const Box box = window.box.moved(-corner);
    for (Item item : slab(record.array<Item>(0), box)) {
      if (!box.contains(item.key.cell())) continue;
      item.key = item.key.moved(corner);
      visit(item);
    }
  });
}

template <class Item>
std::vector<Item> gather(const Layer& layer, const Window& window) {
  std::vector<Item> items;
  for_each_item<Item>(layer, window, [&](const Item& item) { items.push_back(item); });
  return items;
}

/// The index entry for a brick's items: their count and the box of their voxels.
template <class Items>
RecordInfo describe(const Brick& brick, const Items& items) {
  RecordInfo info{{brick.at}, items.size(), 0, {}};
  for (const auto& item : items) info.bounds.add(item.key.cell().template as<double>());
  return info;
}

/// Finds the bricks that a stage has to visit.
class BrickSet {
 public:
  explicit BrickSet(int edge) : edge_(edge) {}

  void add(Vec3l brick) { bricks_.push_back(brick); }
  /// Adds the bricks that overlap the voxels from `low` to `high` inclusive.
  void add_voxels(Vec3l low, Vec3l high);
  /// Adds the bricks within `reach` voxels of a layer's content.
  /// \param finer 1 if the stage is one level finer than the layer, -1 if coarser
  void add_content(const Layer& layer, int reach = 0, int finer = 0);

  /// One job per brick, in Morton order, so that a task's bricks share their neighbours.
  [[nodiscard]] std::vector<Task> tasks(std::size_t grain,
                                        const std::function<std::size_t(const Brick&)>& memory,
                                        const std::function<void(const Brick&, TaskOutput&)>& job);

 private:
  void compact();

  int edge_;
  std::vector<Vec3l> bricks_;
  std::size_t compacted_ = 0;
};

/// Adds the bricks within `reach` voxels of the balls.
void add_constraints(BrickSet& bricks, std::span<const Constraint> constraints, double voxel,
                     int reach);

}  // namespace ashlar
