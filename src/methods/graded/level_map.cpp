#include "src/methods/graded/level_map.hpp"

#include <algorithm>
#include <cstdint>

namespace ashlar::graded {

BitGrid map_level(const BitGrid& wanted, const BitGrid& split, Box core) {
  BitGrid any = wanted.dilated_cube(surfel_reach) | split.dilated_cube(grading_reach);
  for (int axis = 0; axis < 3; ++axis) any = any.swept(axis, -1);
  BitGrid parents(core.coarser(1));
  for_each_voxel(parents.box(), [&](Vec3i parent) {
    if (any[parent * 2]) parents.set(parent);
  });
  return parents;
}

void want_sides(BitGrid& wanted, const Bounds& box) {
  for_each_voxel(wanted.box(), [&](Vec3i v) {
    const Vec3d at = v.as<double>() + Vec3d::all(0.5);
    if (std::abs(max_component(max(box.low - at, at - box.high))) <= 0.5) wanted.set(v);
  });
}

void want_triangle(BitGrid& wanted, const std::array<Vec3d, 3>& corners) {
  const Bounds box{wanted.box().low.as<double>(), wanted.box().high.as<double>()};
  for (std::vector pending{corners}; !pending.empty();) {
    const auto [a, b, c] = pending.back();
    pending.pop_back();
    const Bounds around{min(a, min(b, c)), max(a, max(b, c))};
    if (!around.overlaps(box)) continue;
    if (max_component(around.size()) > 1) {
      const Vec3d ab = (a + b) / 2, bc = (b + c) / 2, ca = (c + a) / 2;
      pending.insert(pending.end(), {{a, ab, ca}, {ab, b, bc}, {ca, bc, c}, {ab, bc, ca}});
    } else if (const Vec3i v = Vec3d{std::floor(a.x), std::floor(a.y), std::floor(a.z)}.as<int>();
               wanted.box().contains(v)) {
      wanted.set(v);
    }
  }
}

void want_tops(BitGrid& wanted, std::span<const Column> columns, std::int64_t base) {
  const Box box = wanted.box();
  for (const Column& column : columns) {
    // A wall lies where about half of the tops are high.
    constexpr float least_weight = 0.1F;
    if (column.own_weight < least_weight) continue;
    const auto z_of = [&](float height, float weight) {
      return column.layer - base + std::lround(weight < least_weight ? column.height : height);
    };
    Vec3i at = column.key.cell();
    const std::int64_t high =
        std::min<std::int64_t>(z_of(column.upper, column.upper_weight), box.high.z - 1);
    for (std::int64_t z =
             std::max<std::int64_t>(z_of(column.lower, column.lower_weight), box.low.z);
         z <= high; ++z) {
      at.z = int(z);
      wanted.set(at);
    }
  }
}

}  // namespace ashlar::graded
