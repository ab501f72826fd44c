#include "src/methods/graded/level_map.hpp"

#include <algorithm>
#include <cstdint>

namespace ashlar::graded {

BitGrid map_level(const BitGrid& wanted, const BitGrid& exact, const BitGrid& split, Box core) {
  BitGrid any = (wanted.dilated_cube(surfel_reach - 1) | exact).dilated_cube(1) |
                split.dilated_cube(grading_reach);
  for (int axis = 0; axis < 3; ++axis) any = any.swept(axis, -1);
  BitGrid parents(core.coarser(1));
  for_each_voxel(parents.box(), [&](Vec3i parent) {
    if (any[parent * 2]) parents.set(parent);
  });
  return parents;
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

}  // namespace ashlar::graded
