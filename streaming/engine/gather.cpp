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
  const int edge = layer.lattice().brick_edge;
  const std::int64_t last_x =
      (window.origin.x + window.box.high.x - 1) >> std::countr_zero(unsigned(edge));
  // The records of a row of bricks follow each other, so each row is looked up once.
  Window first_column = window;
  first_column.box.high.x = std::min(window.box.high.x, window.box.low.x + 1);
  for_each_brick(first_column, edge, [&](Vec3l first, Vec3i first_corner) {
    for (const Entry entry : layer.entries_from(first, window.level)) {
      const Vec3l brick = entry.info.key.cell;
      if (brick.x > last_x || brick.y != first.y || brick.z != first.z ||
          entry.info.key.level != window.level)
        break;
      const Vec3i corner = first_corner + Vec3i::unit(0) * int((brick.x - first.x) * edge);
      const Box box = window.box.moved(-corner);
      const Bounds wanted{box.low.as<double>(), (box.high - Vec3i::all(1)).as<double>()};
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
