#include "src/solid/enclosure.hpp"

#include <algorithm>
#include <vector>

namespace ashlar::solid {
namespace {

// What a ray meets first, as bits.
constexpr std::uint8_t blocked = 1;
constexpr std::uint8_t from_behind = 2;

/// Gives each empty voxel of `box` the value of the next one along the ray, far ones first.
void sweep(Grid<std::uint8_t>& met, Box box, Vec3i ray) {
  const Vec3i size = box.size();
  const int step = met.offset(ray);
  const auto ordered = [&](int i, int axis) {
    return ray[axis] > 0 ? box.high[axis] - 1 - i : box.low[axis] + i;
  };
  for (int k = 0; k < size.z; ++k) {
    for (int j = 0; j < size.y; ++j) {
      std::uint8_t* row = &met[{box.low.x, ordered(j, 1), ordered(k, 2)}];
      if (step == 1) {
        for (int i = size.x - 1; i >= 0; --i) row[i] = row[i] != 0 ? row[i] : row[i + 1];
      } else {
        for (int i = 0; i < size.x; ++i) row[i] |= row[i + step] & -int(row[i] == 0);
      }
    }
  }
}

}  // namespace

Grid<Enclosure> cast_rays(const BitGrid& samples, const Grid<Direction>& outward) {
  const Box box = outward.box();
  const BitGrid walls = samples.cropped(box);
  Grid<Enclosure> result(box.grown(1));
  for_each_voxel(Box::around({}, 1), [&](Vec3i ray) {
    if (ray == Vec3i{}) return;
    Grid<std::uint8_t> met(result.box());
    walls.for_each([&](Vec3i v) {
      met[v] = dot(outward[v].as<int>(), ray) > 0 ? blocked | from_behind : blocked;
    });
    sweep(met, box, ray);
    const std::uint8_t* __restrict in = met.data();
    Enclosure* __restrict out = result.data();
    const int size = met.size();
    for (int i = 0; i < size; ++i) {
      out[i].blocked += in[i] & blocked;
      out[i].from_behind += in[i] / from_behind;
    }
  });
  return result;
}

}  // namespace ashlar::solid
