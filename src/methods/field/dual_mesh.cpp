#include "src/methods/field/dual_mesh.hpp"

namespace ashlar::field {

DualMesh::DualMesh(const GradedOctree& octree, Box box) {
  Grid<std::uint32_t> leaf_at(box);
  BitGrid corners(box.grown(1));
  octree.for_each_leaf([&](int level, Vec3i cell) {
    const int edge = 1 << level;
    for_each_voxel(Box::cube(edge).moved(cell * edge), [&](Vec3i v) { leaf_at[v] = nodes.size(); });
    for_each_voxel(Box::cube(2).moved(cell), [&](Vec3i corner) { corners.set(corner * edge); });
    nodes.push_back((cell.as<double>() + Vec3d::all(0.5)) * edge);
    levels.push_back(level);
  });
  corners.cropped({box.low + Vec3i::all(1), box.high}).for_each([&](Vec3i corner) {
    const Vec3i low = corner - Vec3i::all(1);
    std::array axes{0, 1, 2};
    do {
      const Tetrahedron t{leaf_at[low], leaf_at[low + Vec3i::unit(axes[0])],
                          leaf_at[corner - Vec3i::unit(axes[2])], leaf_at[corner]};
      if (t[0] != t[1] && t[1] != t[2] && t[2] != t[3]) tetrahedra.push_back(t);
    } while (std::next_permutation(axes.begin(), axes.end()));
  });
}

DualMesh::Element DualMesh::element(const Tetrahedron& corners) const {
  const Vec3d a = nodes[corners[1]] - nodes[corners[0]];
  const Vec3d b = nodes[corners[2]] - nodes[corners[0]];
  const Vec3d c = nodes[corners[3]] - nodes[corners[0]];
  const double determinant = dot(a, cross(b, c));
  assert(determinant != 0);
  Element e{{{{}, cross(b, c) / determinant, cross(c, a) / determinant, cross(a, b) / determinant}},
            std::abs(determinant) / 6};
  e.gradients[0] = -(e.gradients[1] + e.gradients[2] + e.gradients[3]);
  return e;
}

Weights DualMesh::weights(const Tetrahedron& corners, const Element& element, Vec3d p) const {
  p -= nodes[corners[0]];
  return {1 + dot(element.gradients[0], p), dot(element.gradients[1], p),
          dot(element.gradients[2], p), dot(element.gradients[3], p)};
}

}  // namespace ashlar::field
