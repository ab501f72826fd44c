#include "streaming/engine/gather.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>

namespace ashlar {

void for_each_brick(const Window& window, int edge,
                    const std::function<void(Vec3l, Vec3i)>& visit) {
  const int shift = std::countr_zero(unsigned(edge));
  const Vec3l low = (window.origin + window.box.low.as<std::int64_t>()) >> shift;
  const Vec3l high = (window.origin + window.box.high.as<std::int64_t>() - Vec3l::all(1)) >> shift;
  for_each_voxel({{}, (high - low).as<int>() + Vec3i::all(1)}, [&](Vec3i step) {
    const Vec3l brick = low + step.as<std::int64_t>();
    visit(brick, (brick * edge - window.origin).as<int>());
  });
}

void for_each_record(const AnyLayer& layer, const Window& window,
                     const std::function<void(const Entry&, Vec3i)>& visit) {
  for_each_brick(window, layer.lattice().brick_edge, [&](Vec3l brick, Vec3i corner) {
    const Box box = window.box.moved(-corner);
    const Bounds wanted{box.low.as<double>(), (box.high - Vec3i::all(1)).as<double>()};
    for (const Entry entry : layer.entries_from(brick, window.level)) {
      if (entry.info.key.cell != brick || entry.info.key.level != window.level) break;
      if (entry.info.bounds.overlaps(wanted)) visit(entry, corner);
    }
  });
}

std::size_t count_near(const AnyLayer& layer, const Window& window) {
  std::size_t count = 0;
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    // A brick can hold a few items a voxel, but no more.
    const Box shared = Box::cube(layer.lattice().brick_edge).moved(corner).clipped(window.box);
    count += std::min<std::size_t>(entry.info.count, 4 * shared.volume());
  });
  return count;
}

void for_each_brick_by_side(const AnyLayer& layer, const Window& window,
                            const std::function<void(const Entry&, Vec3i)>& stored,
                            const std::function<void(Box)>& inside) {
  const int edge = layer.lattice().brick_edge;
  for_each_brick(window, edge, [&](Vec3l brick, Vec3i corner) {
    // No surface lies between a brick that is not stored and the next one along x that is.
    const Entries rest = layer.entries_from(brick);
    if (rest.empty()) return;
    const Entry next = rest.front();
    const Vec3l cell = next.info.key.cell;
    if (cell == brick) {
      stored(next, corner);
    } else if (cell.y == brick.y && cell.z == brick.z && next.info.tag != 0) {
      inside(Box::cube(edge).moved(corner));
    }
  });
}

}  // namespace ashlar
