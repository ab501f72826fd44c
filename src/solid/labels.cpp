#include "src/solid/labels.hpp"
#include "src/base/vectorised.hpp"

#include <algorithm>
#include <bit>

namespace ashlar::solid {
namespace {

using Field = Grid<std::int8_t>;

BitGrid at_level(const BitGrid& set, int finer, Box box) {
  return finer == 0 ? set.cropped(box) : set.refined().cropped(box);
}

/// Linear interpolation to twice the resolution along one axis, from `low` up to `high`.
Field stretch(const Field& coarse, int axis, int low, int high) {
  Box box = coarse.box();
  box.low[axis] = low;
  box.high[axis] = high;
  Field fine(box);
  const auto blend = [](std::int8_t near, std::int8_t far) {
    return std::int8_t(std::int16_t(3 * near + far + 2) >> 2);
  };
  const int width = box.size().x;
  for (int z = box.low.z; z < box.high.z; ++z) {
    for (int y = box.low.y; y < box.high.y; ++y) {
      Vec3i start{box.low.x, y, z};
      std::int8_t* __restrict out = &fine[start];
      const int position = start[axis];
      start[axis] >>= 1;
      const std::int8_t* near = &coarse[start];
      if (axis == 0) {
        const int odd = position & 1;
        const int pairs = (width - odd) / 2;
        if (odd != 0) out[0] = blend(near[0], near[1]);
        near += odd;
        out += odd;
        for (std::ptrdiff_t x = 0; x < pairs; ++x) {
          out[2 * x] = blend(near[x], near[x - 1]);
          out[2 * x + 1] = blend(near[x], near[x + 1]);
        }
        if (odd + 2 * pairs < width) out[2 * pairs] = blend(near[pairs], near[pairs - 1]);
      } else {
        const std::int8_t* far = near + coarse.stride(axis) * (2 * (position & 1) - 1);
        for (int x = 0; x < width; ++x) out[x] = blend(near[x], far[x]);
      }
    }
  }
  return fine;
}

}  // namespace

Guess::Guess(const Labels& labels, int finer, Box box)
    : inside(at_level(labels.inside, finer, box)), open(labels.inside.box()) {
  for (const SurfaceVoxel& voxel : labels.surface) open.set(voxel.key.cell());
  open = at_level(open, finer, box);
}

Field side_field(const Labels& labels, int finer, Box box, int blurs) {
  Field field(box.coarser(finer).grown(finer + blurs), Guess::far_side);
  labels.inside.cropped(field.box()).for_each_stretch([&](Vec3i v, int length) {
    std::fill_n(&field[v], length, -Guess::far_side);
  });
  for (const SurfaceVoxel& voxel : labels.surface) {
    if (!field.box().contains(voxel.key.cell())) continue;
    field[voxel.key.cell()] =
        std::int8_t((3 - std::popcount(voxel.key.slot())) * Guess::far_side / 3);
  }
  vectorised([&] {
    for (int pass = 0; pass < blurs; ++pass)
      filter_each_axis(field,
                       [](int a, int b, int c) { return std::int16_t(a + 2 * b + c + 2) >> 2; });
    for (int axis = 0; axis < 3 * finer; ++axis)
      field = stretch(field, axis, box.low[axis], box.high[axis]);
  });
  return field;
}

}  // namespace ashlar::solid
