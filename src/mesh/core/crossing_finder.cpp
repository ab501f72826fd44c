#include "src/mesh/core/crossing_finder.hpp"

#include <array>

namespace ashlar {
namespace {

/// For a sliver that faces no way for certain.
constexpr unsigned barely_any_area = 64;

std::uint64_t scrambled(std::uint64_t number) {
  number = (number + 1) * 0x9e3779b97f4a7c15;
  return (number ^ number >> 32U) * 0xd6e8feb86659fd93;
}

}  // namespace

CrossingFinder::CrossingFinder(std::span<const Vec3d> positions, std::span<const Triangle> faces)
    : positions_(positions),
      faces_(faces),
      origin_(faces.empty() ? Vec3d{} : positions[faces[0][0]]),
      tree_(extents()),
      facing_(faces.size()) {
  for (std::uint32_t face = 0; face < faces.size(); ++face) set_facing(face);
}

/// Rounding keeps the order of coordinates, so boxes that overlap still do as floats.
BoxTree::Extent CrossingFinder::extent_of(const TriangleCorners& corners) const {
  const auto lanes = [&](Vec3d p) {
    const Vec3f held = min(max(p - origin_, Vec3d::all(-1e37)), Vec3d::all(1e37)).as<float>();
    return BoxTree::Lanes{held.x, held.y, held.z};
  };
  return {lanes(min(corners[0], min(corners[1], corners[2]))),
          lanes(max(corners[0], max(corners[1], corners[2])))};
}

std::vector<BoxTree::Extent> CrossingFinder::extents() const {
  std::vector<BoxTree::Extent> boxes(faces_.size());
  for (std::uint32_t face = 0; face < faces_.size(); ++face)
    boxes[face] = extent_of(triangle(face).corners);
  return boxes;
}

void CrossingFinder::set_facing(std::uint32_t face) {
  const TriangleCorners corners = triangle(face).corners;
  const unsigned facing = facing_of(corners);
  facing_[face] = facing == 0 && ashlar::has_area(corners) ? barely_any_area : facing;
}

void CrossingFinder::update(std::uint32_t face) {
  tree_.replace(face, extent_of(triangle(face).corners));
  set_facing(face);
}

/// A vertex is flat if, seen along some axis, its faces all face one way and go round it once. No
/// two of them can then cross, and that settles most pairs of faces that lie close.
std::vector<std::uint8_t> CrossingFinder::flat_vertices() const {
  struct Fan {
    std::uint64_t unmatched = 0;  ///< A checksum, 0 if each edge that leaves also returns.
    std::array<std::uint32_t, 3> passes{};  ///< Of its rim through its own plane, for each axis.
    unsigned facing = barely_any_area - 1;
  };
  std::vector<Fan> fans(positions_.size());
  for (std::uint32_t face = 0; face < faces_.size(); ++face) {
    const auto add = [&](std::uint32_t centre, std::uint32_t next, std::uint32_t previous) {
      const Vec3d at = positions_[centre];
      const Vec3d a = positions_[next];
      const Vec3d b = positions_[previous];
      Fan& fan = fans[centre];
      fan.unmatched += scrambled(next) - scrambled(previous);
      fan.passes[0] += int((a.y > at.y) != (b.y > at.y));
      fan.passes[1] += int((a.z > at.z) != (b.z > at.z));
      fan.passes[2] += int((a.x > at.x) != (b.x > at.x));
      fan.facing &= facing_[face];
    };
    const auto [a, b, c] = faces_[face];
    add(a, b, c);
    add(b, c, a);
    add(c, a, b);
  }
  std::vector<std::uint8_t> flat(fans.size());
  for (std::size_t i = 0; i < fans.size(); ++i) {
    const Fan& fan = fans[i];
    for (unsigned axis = 0; axis < 3; ++axis)
      flat[i] |= int(fan.unmatched == 0 && fan.passes[axis] == 2 && (fan.facing & 9U << axis) != 0);
  }
  return flat;
}

std::vector<bool> CrossingFinder::crossing() const {
  const std::vector<std::uint8_t> flat = flat_vertices();
  std::vector<bool> crosses(faces_.size());
  tree_.for_each_pair([&](std::uint32_t a, std::uint32_t b) {
    const Triangle& other = faces_[b];
    int settled = 0;
    for (const std::uint32_t vertex : faces_[a]) {
      settled |= flat[vertex] &
                 (int(vertex == other[0]) | int(vertex == other[1]) | int(vertex == other[2]));
    }
    if (settled != 0 || (crosses[a] && crosses[b])) return;
    if (has_area(a) && has_area(b) && triangles_cross(triangle(a), triangle(b)))
      crosses[a] = crosses[b] = true;
  });
  return crosses;
}

}  // namespace ashlar
