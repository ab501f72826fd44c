// Known surfaces, as the voxel sums and the meshes that kernels take. Lengths are in voxels.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <numbers>
#include <vector>

#include "src/base/random.hpp"
#include "src/mesh/core/contour.hpp"
#include "src/mesh/core/patch.hpp"
#include "src/mesh/core/vertex_link.hpp"
#include "src/points/centroid_grid.hpp"

namespace ashlar::testing {

inline constexpr Box scene = Box::cube(32);
/// Off the lattice, so that nothing ties.
inline constexpr Vec3d middle{15.8, 16.3, 16.1};
inline constexpr double ball_radius = 10;

/// Negative inside.
using SignedDistance = std::function<double(Vec3d)>;

inline double to_ball(Vec3d p) { return norm(p - middle) - ball_radius; }

inline double to_ring(Vec3d p) {
  p -= middle;
  return norm(Vec3d{norm(Vec3d{p.x, p.y, 0}) - 9, p.z, 0}) - 4;
}

inline double to_cube(Vec3d p) {
  const Vec3d beyond = max(p - middle, middle - p) - Vec3d::all(8.4);
  return norm(max(beyond, Vec3d{})) + std::min(0.0, max_component(beyond));
}

inline Vec3d normal_of(const SignedDistance& surface, Vec3d p) {
  Vec3d gradient;
  for (int axis = 0; axis < 3; ++axis)
    gradient[axis] = surface(p + Vec3d::unit(axis) * 1e-6) - surface(p - Vec3d::unit(axis) * 1e-6);
  return normalized(gradient);
}

/// From -1 to 1 each way.
inline Vec3d random_offset(Random& random) {
  return Vec3d{random.uniform(), random.uniform(), random.uniform()} * 2 - Vec3d::all(1);
}

inline Vec3d centre_of(Vec3i voxel) { return voxel.as<double>() + Vec3d::all(0.5); }

/// Of a vertex or a centroid.
template <class Item>
Vec3d place_of(const Item& item) {
  return item.position().template as<double>() / subvoxel;
}

/// About 16 points for each unit of area, with outward normals.
/// \param noise the standard deviation along the normal \param seen which points to keep
inline std::vector<VoxelSum> scan_of(
    const SignedDistance& surface, double noise = 0,
    const std::function<bool(Vec3d)>& seen = [](Vec3d) { return true; }) {
  Random random(1);
  SumsBuilder sums(scene.size().x);
  for_each_voxel(scene, [&](Vec3i v) {
    for (int i = 0; i < 32 && std::abs(surface(centre_of(v))) < 1.2; ++i) {
      const Vec3d p = centre_of(v) + random_offset(random) / 2;
      if (std::abs(surface(p)) > 0.25 || !seen(p)) continue;
      const Vec3d normal = normal_of(surface, p);
      const double error = noise * std::numbers::sqrt3 * (2 * random.uniform() - 1);
      sums.add_point(((p + normal * (error - surface(p))) * subvoxel).as<int>(),
                     (normal * 32767).as<std::int16_t>());
    }
  });
  return sums.finish().voxels;
}

inline CentroidGrid grid_of(std::span<const VoxelSum> voxels) {
  return {voxels, scene.grown(24), 0, {}};
}

/// \pre the piece has no ghosts
inline MeshPatch patch_of(const MeshPiece& piece) {
  return {piece.vertices, piece.vertices.size(), piece.faces, piece.faces.size(), {}};
}

/// \param exact whether the vertices lie on the surface, or on the faces of the voxels
inline MeshPatch mesh_of(const SignedDistance& surface, bool exact) {
  BitGrid inside(scene.grown(2));
  for_each_voxel(scene, [&](Vec3i v) {
    if (surface(centre_of(v)) < 0) inside.set(v);
  });
  return patch_of(contour(inside, scene, [&](Vec3i v, int axis) {
    Vec3d p = centre_of(v) + Vec3d::unit(axis) / 2;
    if (exact) p -= normal_of(surface, p) * surface(p);
    return MeshVertex{{}, ((p - v.as<double>()) * subvoxel).as<int>()};
  }));
}

/// The root mean square distance of the vertices.
inline double error_of(const MeshPatch& mesh, const SignedDistance& surface) {
  double squares = 0;
  for (const MeshVertex& vertex : mesh.vertices)
    squares += surface(place_of(vertex)) * surface(place_of(vertex));
  return std::sqrt(squares / double(mesh.vertices.size()));
}

inline double volume_of(const MeshPatch& mesh) {
  double volume = 0;
  for (const auto& [a, b, c] : mesh.faces)
    volume += dot(place_of(mesh.vertices[a]),
                  cross(place_of(mesh.vertices[b]), place_of(mesh.vertices[c])));
  return volume / 6;
}

/// Summed over the vertices, so that each edge counts twice.
inline LinkShape edge_ends_of(const MeshPatch& mesh) {
  const Rings rings(mesh);
  LinkShape ends;
  for (std::size_t i = 0; i < mesh.vertices.size(); ++i) {
    std::vector<LinkEdge> link;
    for (const Wing wing : rings[i]) link.emplace_back(wing.next, wing.previous);
    const LinkShape shape = classify_link(link);
    ends.edges += shape.edges;
    ends.boundary_edges += shape.boundary_edges;
    ends.non_manifold_edges += shape.non_manifold_edges;
    ends.misoriented_edges += shape.misoriented_edges;
    ends.manifold = ends.manifold && shape.manifold;
  }
  return ends;
}

inline int euler_characteristic_of(const MeshPatch& mesh) {
  return int(mesh.vertices.size() + mesh.faces.size()) - int(edge_ends_of(mesh).edges / 2);
}

/// One closed manifold that faces outward.
inline void expect_closed(const MeshPatch& mesh, int genus) {
  const LinkShape ends = edge_ends_of(mesh);
  EXPECT_EQ(ends, LinkShape{.edges = ends.edges});
  EXPECT_EQ(euler_characteristic_of(mesh), 2 - 2 * genus);
  EXPECT_GT(volume_of(mesh), 0);
}

}  // namespace ashlar::testing
