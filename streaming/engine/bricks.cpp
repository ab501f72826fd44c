#include "streaming/engine/bricks.hpp"

#include <bit>
#include <memory>

#include "storage/octree.hpp"

namespace ashlar {
namespace {

template <class Visit>
void for_each_brick_between(Vec3l low, Vec3l high, int edge, Visit visit) {
  const int shift = std::countr_zero(unsigned(edge));
  low = low >> shift;
  high = high >> shift;
  for (std::int64_t z = low.z; z <= high.z; ++z) {
    for (std::int64_t y = low.y; y <= high.y; ++y) {
      for (std::int64_t x = low.x; x <= high.x; ++x) visit(Vec3l{x, y, z});
    }
  }
}

}  // namespace

void for_each_brick(const Window& window, const std::function<void(Vec3l, Vec3i)>& visit) {
  for_each_brick_between(
      window.origin + window.box.low.as<std::int64_t>(),
      window.origin + window.box.high.as<std::int64_t>() - Vec3l::all(1), window.brick_edge,
      [&](Vec3l brick) { visit(brick, (brick * window.brick_edge - window.origin).as<int>()); });
}

void for_each_record(const Layer& layer, const Window& window,
                     const std::function<void(const IndexEntry&, Vec3i)>& visit) {
  for_each_brick(window, [&](Vec3l brick, Vec3i corner) {
    const Box box = window.box.moved(-corner);
    const Bounds wanted{box.low.as<double>(), (box.high - Vec3i::all(1)).as<double>()};
    for (const IndexEntry& entry : layer.find(brick)) {
      if (entry.info.bounds.overlaps(wanted)) visit(entry, corner);
    }
  });
}

std::size_t count_near(const Layer& layer, const Window& window) {
  std::size_t count = 0;
  for_each_record(layer, window, [&](const IndexEntry& entry, Vec3i corner) {
    // A brick can hold a few items a voxel, but no more.
    const Box shared = Box::cube(window.brick_edge).moved(corner).clipped(window.box);
    count += std::min<std::size_t>(entry.info.count, 4 * shared.volume());
  });
  return count;
}

std::size_t memory_near(const Layer& layer, const Brick& brick, int halo, std::size_t per_voxel,
                        std::size_t per_item) {
  const Window window = Window::around(brick, halo);
  return per_voxel * window.box.volume() + per_item * count_near(layer, window) + (1 << 20);
}

void BrickSet::add_voxels(Vec3l low, Vec3l high) {
  for_each_brick_between(low, high, edge_, [&](Vec3l brick) { add(brick); });
  if (bricks_.size() > 2 * compacted_ + 4096) compact();
}

void BrickSet::add_content(const Layer& layer, int reach, int finer) {
  for (const IndexEntry& entry : layer.entries()) {
    if (entry.info.bounds.empty()) continue;
    Vec3l low = entry.info.key.cell * edge_ + entry.info.bounds.low.as<std::int64_t>();
    Vec3l high = entry.info.key.cell * edge_ + entry.info.bounds.high.as<std::int64_t>();
    low = finer > 0 ? low * 2 : low >> -finer;
    high = finer > 0 ? high * 2 + Vec3l::all(1) : high >> -finer;
    add_voxels(low - Vec3l::all(reach), high + Vec3l::all(reach));
  }
}

void BrickSet::compact() {
  std::sort(bricks_.begin(), bricks_.end(), morton_less);
  bricks_.erase(std::unique(bricks_.begin(), bricks_.end()), bricks_.end());
  compacted_ = bricks_.size();
}

std::vector<Task> BrickSet::tasks(std::size_t grain,
                                  const std::function<std::size_t(const Brick&)>& memory,
                                  const std::function<void(const Brick&, TaskOutput&)>& job) {
  compact();
  bricks_.shrink_to_fit();
  const auto bricks = std::make_shared<std::vector<Vec3l>>(std::move(bricks_));
  const int edge = edge_;
  // The grain is in bricks of the largest size, and work goes by a brick's area.
  const std::size_t ratio = largest_brick / edge;
  return tasks_over(
      bricks->size(), grain * ratio * ratio,
      [&](std::size_t i) {
        return memory({(*bricks)[i], edge});
      },
      [bricks, edge, job](std::size_t i, TaskOutput& output) {
        job({(*bricks)[i], edge}, output);
      });
}

void add_constraints(BrickSet& bricks, std::span<const Constraint> constraints, double voxel,
                     int reach) {
  for (const Constraint& constraint : constraints) {
    const Bounds box = Bounds{constraint.centre / voxel, constraint.centre / voxel}.grown(
        constraint.radius / voxel + reach + 2);
    bricks.add_voxels(box.low.as<std::int64_t>(), box.high.as<std::int64_t>());
  }
}

}  // namespace ashlar
