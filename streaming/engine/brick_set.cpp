#include "streaming/engine/brick_set.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <climits>
#include <cstdint>
#include <span>
#include <vector>

namespace ashlar {

void put_in_order(std::vector<ListedBrick>& bricks) {
  const auto added = std::is_sorted_until(bricks.begin(), bricks.end());
  std::sort(added, bricks.end());
  std::inplace_merge(bricks.begin(), added, bricks.end());
  bricks.erase(std::unique(bricks.begin(), bricks.end()), bricks.end());
}

Entries BrickSet::share_of(const AnyLayer& layer) {
  sources_.push_back(layer);
  if (shares_ == 0) return {};
  const Entries all = layer.entries();
  return all.slice(all.size() * share_ / shares_, all.size() * (share_ + 1) / shares_);
}

void BrickSet::add(Vec3l brick, int level) {
  if (shares_ == 0) return;
  constexpr unsigned recent_bits = 11;
  recent_.resize(1U << recent_bits, {{}, INT_MIN});
  const std::uint64_t mixed = brick.as<std::uint64_t>().x + 97 * brick.as<std::uint64_t>().y +
                              7919 * brick.as<std::uint64_t>().z;
  const ListedBrick added{brick, level};
  if (std::exchange(recent_[mixed * 0x9e3779b97f4a7c15 >> (64 - recent_bits)], added) == added)
    return;
  if (bricks_.size() == bricks_.capacity()) {
    put_in_order(bricks_);
    make_room_(bricks_);
  }
  bricks_.push_back(added);
}

void BrickSet::add_voxels(Vec3l low, Vec3l high, int level) {
  if (shares_ == 0) return;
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
  for (const Entry entry : share_of(layer)) {
    if (entry.info.key.level >= 0 && (entry.info.tag > 0 || !tagged_only))
      add(entry.info.key.cell, entry.info.key.level);
  }
}

void BrickSet::add_content(const AnyLayer& layer, int reach, bool tagged_only) {
  const int up = layer.lattice().levels_above(lattice_);
  for (const Entry entry : share_of(layer)) {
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

std::vector<ListedBrick> BrickSet::take() {
  put_in_order(bricks_);
  return std::move(bricks_);
}

}  // namespace ashlar
