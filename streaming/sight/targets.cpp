#include "streaming/sight/targets.hpp"

#include <bit>
#include <map>

#include "src/sight/segments.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {
namespace {

/// In voxels: how far surfels and faces reach beyond the cells that a record's bounds hold.
constexpr double content_reach = 2;
constexpr int block_levels = std::countr_zero(unsigned(sight::block_edge));

/// Visits the entries of a cube of bricks, and jumps over those beside it.
template <class Visit>
void for_each_entry_in(const AnyLayer& layer, Vec3l low, int width, int level, const Visit& visit) {
  const Vec3l high = low + Vec3l::all(width - 1);
  for (Vec3l next = low; next.z <= high.z;) {
    const Entries rest = layer.entries_from(next, level);
    if (rest.empty() || rest.front().info.key.level != level) return;
    const Vec3l at = rest.front().info.key.cell;
    if (at.y < low.y) {
      next = {low.x, low.y, at.z};
    } else if (at.y > high.y) {
      next = {low.x, low.y, at.z + 1};
    } else if (at.x < low.x || at.x > high.x) {
      next = {low.x, at.y + int(at.x > high.x), at.z};
    } else if (next = at + Vec3l{1, 0, 0}; at.z <= high.z) {
      for (const Entry entry : layer.find(at, level)) visit(entry);
    }
  }
}

}  // namespace

TargetLayer list_targets(Engine& engine, const std::vector<AnyLayer>& layers,
                         const Lattice& finest) {
  const auto list_groups = [&](BrickSet& groups) {
    for (const AnyLayer& layer : layers) {
      for (const Entry entry : groups.share_of(layer)) {
        groups.add(layer.brick_of(entry).corner() >> (block_levels + sight::group_levels),
                   entry.info.key.level + layer.lattice().levels_above(finest));
      }
    }
  };
  const auto kernel = [&](const Brick& group, Output<TargetLayer>& output, Declared) {
    const double voxel = finest.coarser(group.level).voxel;
    std::map<Vec3l, Bounds> contents;
    for (const AnyLayer& layer : layers) {
      const int width = (sight::block_edge << sight::group_levels) / layer.lattice().brick_edge;
      for_each_entry_in(layer, group.at * width, width,
                        group.level - layer.lattice().levels_above(finest),
                        [&](const Entry& entry) {
                          if (entry.info.bounds.empty()) return;
                          const Vec3l corner = layer.brick_of(entry).corner();
                          const Vec3d middle = corner.as<double>() + Vec3d::all(0.5);
                          const Bounds cells = entry.info.bounds.grown(0.5 + content_reach);
                          contents[corner >> block_levels].add(
                              Bounds{(middle + cells.low) * voxel, (middle + cells.high) * voxel});
                        });
    }
    RecordInfo info{key_of(group), contents.size(), 0, {}};
    std::vector<sight::Target> targets;
    for (const auto& [block, content] : contents) {
      targets.push_back({block, group.level, content});
      info.bounds.add(targets.back().reach(finest.voxel));
    }
    if (!targets.empty()) output.add(info, targets);
  };
  return map_bricks<TargetLayer>(
      engine,
      {.name = "targets",
       .lattice = Lattice{finest.voxel, sight::block_edge}.coarser(sight::group_levels),
       .grain = 128,
       .more_bricks = list_groups},
      kernel, also_reads(layers));
}

sight::TargetGroups open_targets(const Engine& engine, const TargetLayer& layer, double voxel) {
  engine.charge(layer.entries().size() * (sizeof(Bounds) + BoundsTree::bytes_per_box));
  std::vector<Bounds> boxes;
  std::vector<std::uint32_t> first{0};
  for (const Entry entry : layer.entries()) {
    boxes.push_back(entry.info.bounds);
    first.push_back(first.back() + entry.info.count);
  }
  return {voxel, BoundsTree(boxes), std::move(first), [layer](std::uint32_t group) {
            const auto record = layer.read(layer.entries()[group]);
            return std::vector(record.items.begin(), record.items.end());
          }};
}

}  // namespace ashlar
