#include "src/sight/empty_space.hpp"

#include <algorithm>
#include <cmath>

namespace ashlar::sight {
namespace {

/// Steps through the layers of voxel centres across the axis that the segment follows most.
template <int Axis>
void mark_along(Vec3f from, Vec3f to, BitGrid& empty) {
  constexpr int second = (Axis + 1) % 3, third = (Axis + 2) % 3;
  if (from[Axis] > to[Axis]) std::swap(from, to);
  const Vec3f pace = (to - from) / (to[Axis] - from[Axis]);
  const int first = std::max(0, int(std::ceil(from[Axis] - 0.5F)));
  const int last = std::min(block_edge - 1, int(std::floor(to[Axis] - 0.5F)));
  // Moved by a block, so that rounding towards zero rounds down.
  const Vec3f start = from + pace * (0.5F - from[Axis]) + Vec3f::all(block_edge);
  for (int layer = first; layer <= last; ++layer) {
    const float u = start[second] + pace[second] * float(layer);
    const float v = start[third] + pace[third] * float(layer);
    const float off_u = u - float(int(u)) - 0.5F, off_v = v - float(int(v)) - 0.5F;
    Vec3i voxel;
    voxel[Axis] = layer;
    voxel[second] = int(u) - block_edge;
    voxel[third] = int(v) - block_edge;
    if (unsigned(voxel[second] | voxel[third]) < unsigned(block_edge))
      empty.set_if(voxel, off_u * off_u + off_v * off_v < empty_radius * empty_radius);
  }
}

}  // namespace

void mark_empty(std::span<const Segment> segments, BitGrid& empty) {
  for (const Segment& segment : segments) {
    const Vec3f from = segment.from(), to = segment.to(), size = max(to - from, from - to);
    if (size == Vec3f{}) continue;
    if (size.x == max_component(size)) {
      mark_along<0>(from, to, empty);
    } else if (size.y >= size.z) {
      mark_along<1>(from, to, empty);
    } else {
      mark_along<2>(from, to, empty);
    }
  }
}

}  // namespace ashlar::sight
