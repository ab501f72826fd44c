#include "src/sight/empty_space.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"

namespace ashlar::sight {
namespace {

constexpr std::array<int, 3> strides{1, block_edge, block_edge* block_edge};
/// In a list of a byte for each voxel, the one that takes the marks which count for none.
constexpr int nowhere = strides[2] * block_edge;

/// Steps through the layers of voxel centres across the axis that the segment follows most.
template <int Axis>
void mark_along(Vec3f from, Vec3f to, std::uint8_t* marks) {
  constexpr int second = (Axis + 1) % 3, third = (Axis + 2) % 3;
  if (from[Axis] > to[Axis]) std::swap(from, to);
  const Vec3f pace = (to - from) / (to[Axis] - from[Axis]);
  const int first = std::max(0, int(std::ceil(from[Axis] - 0.5F)));
  const int last = std::min(block_edge - 1, int(std::floor(to[Axis] - 0.5F)));
  // Moved by a block, so that rounding towards zero rounds down.
  const Vec3f start = from + pace * (0.5F - from[Axis]) + Vec3f::all(block_edge);
  for (int next = first; next <= last; next += lane_count) {
    const IntLanes layers = IntLanes{0, 1, 2, 3, 4, 5, 6, 7} + next;
    const Lanes u = start[second] + pace[second] * as_floats(layers);
    const Lanes v = start[third] + pace[third] * as_floats(layers);
    const IntLanes whole_u = truncated(u), whole_v = truncated(v);
    const Lanes off_u = u - as_floats(whole_u) - 0.5F, off_v = v - as_floats(whole_v) - 0.5F;
    const IntLanes cell_u = whole_u - block_edge, cell_v = whole_v - block_edge;
    const IntLanes both = cell_u | cell_v;
    const IntLanes marked = below(off_u * off_u + off_v * off_v, empty_radius * empty_radius) &
                            is_under(layers, last + 1) & is_under(both, block_edge) & ~(both >> 31);
    const IntLanes places =
        layers * strides[Axis] + cell_u * strides[second] + cell_v * strides[third];
    const IntLanes targets = (places & marked) | (nowhere & ~marked);
    for (int lane = 0; lane < lane_count; ++lane) marks[targets[lane]] = 1;
  }
}

}  // namespace

void EmptyVoxels::add(std::span<const Segment> segments) {
  marks_.resize(nowhere + 1);
  vectorised([segments, marks = marks_.data()] {
    for (const Segment& segment : segments) {
      const Vec3f from = segment.from(), to = segment.to(), size = max(to - from, from - to);
      if (size == Vec3f{}) continue;
      if (size.x == max_component(size)) {
        mark_along<0>(from, to, marks);
      } else if (size.y >= size.z) {
        mark_along<1>(from, to, marks);
      } else {
        mark_along<2>(from, to, marks);
      }
    }
  });
}

BitGrid EmptyVoxels::voxels() const {
  static_assert(block_edge == 64, "a row is a word");
  std::vector<std::uint64_t> words(nowhere / block_edge);
  for (std::size_t at = 0; at + 8 < marks_.size(); at += 8) {
    std::uint64_t eight = 0;
    std::memcpy(&eight, &marks_[at], sizeof eight);
    // The product gathers the lowest bit of each byte in the highest.
    words[at / block_edge] |= (eight * 0x0102040810204080 >> 56U) << at % block_edge;
  }
  return {Box::cube(block_edge), words};
}

}  // namespace ashlar::sight
