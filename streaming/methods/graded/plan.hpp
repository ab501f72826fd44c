// Layers of two dimensions: they have one record for each column of bricks, at z = 0.
#pragma once

#include <cstdint>
#include <vector>

#include "streaming/engine/map_bricks.hpp"

namespace ashlar::graded {

[[nodiscard]] inline Window plan_of(Window window) {
  window.origin.z = window.box.low.z = 0;
  window.box.high.z = 1;
  return window;
}

/// The items over a window's plan, in key order. The records' bounds may have any z.
template <class Item, class Totals>
[[nodiscard]] std::vector<Item> gather_plan(const Layer<Item, Totals>& layer,
                                            const Window& window) {
  const Window plan = plan_of(window);
  std::vector<Item> near;
  for_each_brick(plan, layer.lattice().brick_edge, [&](Vec3l brick, Vec3i corner) {
    for (const Entry entry : layer.find(brick)) {
      for (const auto record = layer.read(entry); Item item : record.items) {
        if (!plan.box.contains(item.key.cell() + corner)) continue;
        item.key = item.key.moved(corner);
        near.push_back(item);
      }
    }
  });
  return in_key_order(std::move(near));
}

/// Adds the columns within `reach` voxels of a layer's content.
inline void add_plan(BrickSet& columns, const AnyLayer& layer, const Lattice& lattice, int reach) {
  const double scale = layer.lattice().voxel / lattice.voxel;
  for (const Entry entry : columns.share_of(layer)) {
    const Vec3d corner = layer.brick_of(entry).corner().as<double>();
    const Bounds held = Bounds{(corner + entry.info.bounds.low) * scale,
                               (corner + entry.info.bounds.high + Vec3d::all(0.999)) * scale}
                            .grown(reach);
    columns.add_voxels(rounded_down({held.low.x, held.low.y, 0}),
                       rounded_down({held.high.x, held.high.y, 0}));
  }
}

/// Finds the records of a layer of three dimensions that lie over a plan.
class Storeys {
 public:
  explicit Storeys(const AnyLayer& layer) {
    for (Entries rest = layer.entries(); !rest.empty();
         rest = layer.entries_from({INT64_MIN, INT64_MIN, heights_.back() + 1}))
      heights_.push_back(rest.front().info.key.cell.z);
  }

  /// Calls `visit(entry, corner in the plan, z of the corner)`, from the lowest up.
  template <class Visit>
  void for_each(const AnyLayer& layer, const Window& plan, const Visit& visit) const {
    const int edge = layer.lattice().brick_edge;
    for (const std::int64_t z : heights_) {
      for_each_brick(plan_of(plan), edge, [&](Vec3l brick, Vec3i corner) {
        for (const Entry entry : layer.find({brick.x, brick.y, z})) visit(entry, corner, z * edge);
      });
    }
  }

 private:
  std::vector<std::int64_t> heights_;  ///< Of the bricks.
};

/// An input of `map_bricks`, which gives a kernel the `Storeys` of each.
[[nodiscard]] inline auto reads_storeys(const std::vector<AnyLayer>& layers) {
  return reads_whole(layers,
                     [layers] { return std::vector<Storeys>(layers.begin(), layers.end()); });
}

}  // namespace ashlar::graded
