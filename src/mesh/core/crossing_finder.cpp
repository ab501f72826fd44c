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
  const auto corner = [&](Vec3d p) {
    const Vec3d most = Vec3d::all(BoxTree::farthest);
    const Vec3f held = min(max(p - origin_, -most), most).as<float>();
    return BoxTree::Corner{held.x, held.y, held.z};
  };
  return {corner(min(corners[0], min(corners[1], corners[2]))),
          corner(max(corners[0], max(corners[1], corners[2])))};
}

std::vector<BoxTree::Extent> CrossingFinder::extents() const {
  std::vector<BoxTree::Corner> corners(positions_.size());
  for (std::size_t i = 0; i < corners.size(); ++i)
    corners[i] = extent_of({positions_[i], positions_[i], positions_[i]}).low;
  std::vector<BoxTree::Extent> boxes;
  boxes.reserve(faces_.size());
  for (const auto& [a, b, c] : faces_) {
    BoxTree::Extent box{corners[a], corners[a]};
    box.add({corners[b], corners[b]});
    box.add({corners[c], corners[c]});
    boxes.push_back(box);
  }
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
    const NumberedTriangle t = triangle(face);
    const std::array codes{scrambled(t.vertices[0]), scrambled(t.vertices[1]),
                           scrambled(t.vertices[2])};
    const auto add = [&](int centre, int next, int previous) {
      const Vec3d at = t.corners[centre], a = t.corners[next], b = t.corners[previous];
      Fan& fan = fans[t.vertices[centre]];
      fan.unmatched += codes[next] - codes[previous];
      fan.passes[0] += int((a.y > at.y) != (b.y > at.y));
      fan.passes[1] += int((a.z > at.z) != (b.z > at.z));
      fan.passes[2] += int((a.x > at.x) != (b.x > at.x));
      fan.facing &= facing_[face];
    };
    add(0, 1, 2);
    add(1, 2, 0);
    add(2, 0, 1);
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
  tree_.for_each_pair(faces_, flat, [&](std::uint32_t a, std::uint32_t b) {
    if (crosses[a] && crosses[b]) return;
    if (cross(a, b)) crosses[a] = crosses[b] = true;
  });
  return crosses;
}

}  // namespace ashlar
