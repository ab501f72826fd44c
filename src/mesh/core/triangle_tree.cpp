#include "src/mesh/core/triangle_tree.hpp"

#include <algorithm>
#include <cassert>

#include "src/mesh/core/triangle_distance.hpp"

namespace ashlar {
namespace {

constexpr std::size_t leaf_triangles = 8;

Bounds bounds_of(const TriangleCorners& t) {
  return {min(t[0], min(t[1], t[2])), max(t[0], max(t[1], t[2]))};
}

}  // namespace

TriangleTree::TriangleTree(std::span<const TriangleCorners> triangles) : triangles_(triangles) {
  while ((leaf_triangles << depth_) < triangles.size()) ++depth_;
  items_.reserve(triangles.size());
  for (std::uint32_t i = 0; i < triangles.size(); ++i) {
    items_.push_back({centre_of(triangles[i]), i});
  }
  nodes_.resize(std::size_t{2} << depth_);
  build(1, 0, std::size_t{1} << depth_);
}

std::size_t TriangleTree::cell_of(const TriangleCorners& triangle, int levels) const {
  assert(levels <= depth_);
  if (levels == 0) return 0;
  const std::array<float, 3> centre = centre_of(triangle);
  std::size_t node = 1;
  for (int level = 0; level < levels; ++level) {
    node = 2 * node + std::size_t(centre[nodes_[node].axis] >= nodes_[node].split);
  }
  return node - (std::size_t{1} << levels);
}

std::array<float, 3> TriangleTree::centre_of(const TriangleCorners& triangle) const {
  // Taken from a point of the mesh, since floats cannot tell survey coordinates apart.
  const Vec3d centre = triangle[0] / 3 + triangle[1] / 3 + triangle[2] / 3 - triangles_[0][0];
  const Vec3f held = min(max(centre, Vec3d::all(-1e37)), Vec3d::all(1e37)).as<float>();
  return {held.x, held.y, held.z};
}

std::size_t TriangleTree::leaf_start(std::size_t leaf) const {
  return (leaf * items_.size()) >> depth_;
}

void TriangleTree::build(std::size_t node, std::size_t first_leaf, std::size_t leaves) {
  Item* const begin = items_.data() + leaf_start(first_leaf);
  Item* const end = items_.data() + leaf_start(first_leaf + leaves);
  Node& here = nodes_[node];
  if (leaves == 1) {
    for (const Item& item : std::span(begin, end)) {
      here.box.add(bounds_of(triangles_[item.triangle]));
    }
    return;
  }

  // A few dozen centres are enough to tell the longest side.
  Bounds spread;
  const std::ptrdiff_t stride = (end - begin) / 32 + 1;
  for (std::ptrdiff_t i = 0; i < end - begin; i += stride) {
    spread.add(Vec3d{begin[i].centre[0], begin[i].centre[1], begin[i].centre[2]});
  }
  const Vec3d size = spread.size();
  const int axis = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  Item* const middle = items_.data() + leaf_start(first_leaf + leaves / 2);
  std::nth_element(begin, middle, end, [axis](const Item& a, const Item& b) {
    return a.centre[axis] < b.centre[axis];
  });
  here.axis = axis;
  here.split = middle->centre[axis];

  build(2 * node, first_leaf, leaves / 2);
  build(2 * node + 1, first_leaf + leaves / 2, leaves / 2);
  here.box = nodes_[2 * node].box;
  here.box.add(nodes_[2 * node + 1].box);
}

double TriangleTree::search(std::size_t node, Vec3d p, double best) const {
  if (const std::size_t leaves = nodes_.size() / 2; node >= leaves) {
    for (std::size_t i = leaf_start(node - leaves); i < leaf_start(node - leaves + 1); ++i) {
      const TriangleCorners& t = triangles_[items_[i].triangle];
      if (gap_squared(p, bounds_of(t)) < best) {
        best = std::min(best, squared_distance(p, t[0], t[1], t[2]));
      }
    }
    return best;
  }
  const std::array gaps{gap_squared(p, nodes_[2 * node].box),
                        gap_squared(p, nodes_[2 * node + 1].box)};
  const auto nearer = std::size_t(gaps[1] < gaps[0]);
  for (const std::size_t side : {nearer, 1 - nearer}) {
    if (gaps[side] < best) best = search(2 * node + side, p, best);
  }
  return best;
}

}  // namespace ashlar
