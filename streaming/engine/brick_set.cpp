#include "streaming/engine/brick_set.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <climits>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "storage/octree.hpp"

namespace ashlar {
namespace {

void compact(std::vector<Vec3l>& bricks) {
  const auto less = [](const Vec3l& a, const Vec3l& b) { return morton_less(a, b); };
  // The last compaction left those before in order.
  const auto added = std::ranges::is_sorted_until(bricks, less);
  std::sort(added, bricks.end(), less);
  std::inplace_merge(bricks.begin(), added, bricks.end(), less);
  bricks.erase(std::unique(bricks.begin(), bricks.end()), bricks.end());
}

}  // namespace

void BrickSet::add(Vec3l brick, int level) {
  constexpr unsigned recent_bits = 11;
  recent_.resize(1U << recent_bits, {{}, INT_MIN});
  const std::uint64_t mixed = brick.as<std::uint64_t>().x + 97 * brick.as<std::uint64_t>().y +
                              7919 * brick.as<std::uint64_t>().z;
  const std::pair added(brick, level);
  if (std::exchange(recent_[mixed * 0x9e3779b97f4a7c15 >> (64 - recent_bits)], added) == added)
    return;
  std::vector<Vec3l>& bricks = (*levels_)[level];
  if (bricks.size() == bricks.capacity()) {
    compact(bricks);
    const std::size_t room = bricks.size() * 3 / 2 + 4096;
    if (room > bricks.capacity()) {
      engine_.charge(room * sizeof(Vec3l));
      bricks.reserve(room);
    }
  }
  bricks.push_back(brick);
}

void BrickSet::add_voxels(Vec3l low, Vec3l high, int level) {
  const int shift = std::countr_zero(unsigned(lattice_.brick_edge));
  low = low >> shift;
  high = high >> shift;
  for (std::int64_t z = low.z; z <= high.z; ++z) {
    for (std::int64_t y = low.y; y <= high.y; ++y) {
      for (std::int64_t x = low.x; x <= high.x; ++x) add({x, y, z}, level);
    }
  }
}

void BrickSet::add_records(const AnyLayer& layer, bool tagged_only) {
  assert(layer.lattice().brick_edge == lattice_.brick_edge);
  for (const Entry entry : layer.entries()) {
    if (entry.info.key.level >= 0 && (entry.info.tag > 0 || !tagged_only))
      add(entry.info.key.cell, entry.info.key.level);
  }
}

void BrickSet::add_content(const AnyLayer& layer, int reach, bool tagged_only) {
  const int up = layer.lattice().levels_above(lattice_);
  for (const Entry entry : layer.entries()) {
    if (entry.info.bounds.empty() || (tagged_only && entry.info.tag == 0)) continue;
    const Vec3l corner = layer.brick_of(entry).corner();
    Vec3l low = corner + entry.info.bounds.low.as<std::int64_t>();
    Vec3l high = corner + entry.info.bounds.high.as<std::int64_t>();
    low = up > 0 ? low * (1 << up) : low >> -up;
    high = up > 0 ? (high + Vec3l::all(1)) * (1 << up) - Vec3l::all(1) : high >> -up;
    add_voxels(low - Vec3l::all(reach), high + Vec3l::all(reach));
  }
}

void BrickSet::add_constraints(std::span<const Constraint> constraints, int reach) {
  const double voxel = lattice_.voxel;
  for (const Constraint& constraint : constraints) {
    const Bounds box = Bounds{constraint.centre / voxel, constraint.centre / voxel}.grown(
        constraint.radius / voxel + reach + 2);
    add_voxels(box.low.as<std::int64_t>(), box.high.as<std::int64_t>());
  }
}

std::size_t BrickSet::close() {
  std::size_t count = 0;
  for (auto& [level, bricks] : *levels_) {
    compact(bricks);
    count += bricks.size();
  }
  return count;
}

std::size_t BrickSet::number_of(Vec3l brick) const {
  const std::vector<Vec3l>& bricks = levels_->at(0);
  return std::lower_bound(bricks.begin(), bricks.end(), brick, morton_less) - bricks.begin();
}

std::vector<Task> BrickSet::tasks(std::size_t grain,
                                  const std::function<std::size_t(const Brick&)>& memory,
                                  const std::function<void(const Brick&, TaskOutput&)>& job,
                                  const std::function<std::size_t(const Brick&)>& items) {
  const std::size_t count = close();
  const int edge = lattice_.brick_edge;
  const auto brick = [edge, levels = levels_](std::size_t i) {
    auto level = levels->begin();
    for (; i >= level->second.size(); ++level) i -= level->second.size();
    return Brick{level->second[i], edge, level->first};
  };
  // Work goes by a brick's area.
  const std::size_t ratio = largest_brick / edge;
  // Of a brick that a surface crosses, and of one that has next to nothing.
  const double full_items = 1.5 * edge * edge;
  constexpr double least_load = 0.08, most_load = 64;
  const auto load = [&](std::size_t i) {
    return items ? std::min(most_load, least_load + double(items(brick(i))) / full_items) : 1;
  };
  return split_into_tasks(
      count, grain * ratio * ratio, [brick, memory](std::size_t i) { return memory(brick(i)); },
      [brick, job](std::size_t i, TaskOutput& output) { job(brick(i), output); },
      {load, engine_.few_tasks(), true});
}

}  // namespace ashlar
