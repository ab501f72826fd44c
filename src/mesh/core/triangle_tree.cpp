#include "src/mesh/core/triangle_tree.hpp"

#include <algorithm>
#include <cassert>

namespace ashlar {
namespace {

constexpr std::size_t leaf_triangles = 8;

}  // namespace

TriangleTree::TriangleTree(std::span<const TriangleCorners> triangles)
    : triangles_(triangles), depth_(TriangleBoxes::depth_for(triangles.size(), leaf_triangles)) {
  items_.reserve(triangles.size());
  for (std::uint32_t i = 0; i < triangles.size(); ++i) {
    items_.push_back({centre_of(triangles[i]), i});
  }
  nodes_.resize(std::size_t{1} << depth_);
  build(1, 0, std::size_t{1} << depth_);
  boxes_ = TriangleBoxes(items_.size(), leaf_triangles, sorted_triangles());
}

double TriangleTree::nearest_squared(Vec3d p, double limit) const {
  return boxes_.nearest_squared(p, limit, sorted_triangles());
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

void TriangleTree::build(std::size_t node, std::size_t first_leaf, std::size_t leaves) {
  if (leaves == 1) return;
  const auto start_of = [&](std::size_t leaf) {
    return items_.data() + TriangleBoxes::leaf_start(leaf, items_.size(), depth_);
  };
  Item* const begin = start_of(first_leaf);
  Item* const end = start_of(first_leaf + leaves);

  // A few dozen centres are enough to tell the longest side.
  Bounds spread;
  const std::ptrdiff_t stride = (end - begin) / 32 + 1;
  for (std::ptrdiff_t i = 0; i < end - begin; i += stride) {
    spread.add(Vec3d{begin[i].centre[0], begin[i].centre[1], begin[i].centre[2]});
  }
  const Vec3d size = spread.size();
  const int axis = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  Item* const middle = start_of(first_leaf + leaves / 2);
  std::nth_element(begin, middle, end, [axis](const Item& a, const Item& b) {
    return a.centre[axis] < b.centre[axis];
  });
  nodes_[node] = {middle->centre[axis], axis};

  build(2 * node, first_leaf, leaves / 2);
  build(2 * node + 1, first_leaf + leaves / 2, leaves / 2);
}

}  // namespace ashlar
