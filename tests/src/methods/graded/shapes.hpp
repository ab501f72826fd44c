// Analytic shapes, scanned with noise, and one level of the graded kernels run on them. Lengths are
// in voxels.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "src/methods/graded/distance.hpp"
#include "src/methods/graded/extraction.hpp"
#include "src/surface/creases.hpp"
#include "src/surface/facets.hpp"
#include "src/surface/planes.hpp"
#include "src/surface/slack.hpp"
#include "tests/support/noise.hpp"

namespace ashlar::graded::testing {

inline constexpr Box shape_core = Box::cube(48);

/// A signed distance, negative inside, about the origin.
using Solid = std::function<double(Vec3d)>;

/// A solid in the middle of the core, turned at random, so that nothing lies along the grid.
class Scene {
 public:
  Scene(Solid solid, std::uint64_t seed) : solid_(std::move(solid)), random_(seed) {
    axes_[0] = direction();
    axes_[1] = normalized(cross(axes_[0], direction()));
    axes_[2] = cross(axes_[0], axes_[1]);
    centre_ += direction();
  }

  [[nodiscard]] Vec3d local(Vec3d p) const {
    return {dot(p - centre_, axes_[0]), dot(p - centre_, axes_[1]), dot(p - centre_, axes_[2])};
  }
  [[nodiscard]] Vec3d world(Vec3d p) const {
    return centre_ + axes_[0] * p.x + axes_[1] * p.y + axes_[2] * p.z;
  }
  [[nodiscard]] double distance(Vec3d p) const { return solid_(local(p)); }
  [[nodiscard]] Vec3d normal(Vec3d p) const {
    Vec3d slope;
    for (int axis = 0; axis < 3; ++axis)
      slope[axis] = distance(p + Vec3d::unit(axis) * 1e-5) - distance(p - Vec3d::unit(axis) * 1e-5);
    return normalized(slope);
  }

  /// Two points to a voxel's face, each seen along its normal.
  /// \param seen of a point, in the solid's own frame \param step to which coordinates are rounded
  std::vector<VoxelSum> scan(double noise, const std::function<bool(Vec3d)>& seen = {},
                             double step = 0) {
    constexpr double shell = 0.1, reach = 21;
    SumsBuilder sums(shape_core.size().x);
    for (int i = 0; i < int(2 / shell * 8 * reach * reach * reach); ++i) {
      Vec3d p = centre_ + (Vec3d{random_.uniform(), random_.uniform(), random_.uniform()} * 2 -
                           Vec3d::all(1)) *
                              reach;
      const double off = distance(p);
      if (std::abs(off) > shell / 2 || (seen && !seen(local(p)))) continue;
      const Vec3d outward = normal(p);
      p += outward * (noise * ashlar::testing::gaussian(random_) - off);
      if (step > 0)
        p = Vec3d{std::round(p.x / step), std::round(p.y / step), std::round(p.z / step)} * step;
      sums.add_point((p * subvoxel).as<int>(), (outward * 32767).as<std::int16_t>());
    }
    return sums.finish().voxels;
  }

 private:
  Vec3d direction() {
    return normalized(Vec3d{ashlar::testing::gaussian(random_), ashlar::testing::gaussian(random_),
                            ashlar::testing::gaussian(random_)});
  }

  Solid solid_;
  Random random_;
  Vec3d centre_ = Vec3d::all(24);
  std::array<Vec3d, 3> axes_;
};

inline std::vector<Surfel> surfels_of(const std::vector<VoxelSum>& points, float rounding = 0) {
  const Below below(shape_core);
  std::vector<Surfel> planes = accept_planes(
      fit_planes(points, below, shape_core, Evidence::sights), below, shape_core, Evidence::sights);
  std::erase_if(planes, [](const Surfel& surfel) { return !surfel.is(Surfel::accepted); });
  return fit_facets(planes, samples_of(points, 0, true), shape_core, {rounding});
}

inline MeshPatch patch_of(const MeshPiece& piece) {
  const std::array views{PieceView{piece.vertices, piece.ghosts, piece.faces, {}}};
  return assemble_patch(views, shape_core.size().x, shape_core.grown(1));
}

/// The closed surface, with its creases. The level above has the true sides, and no more.
inline MeshPiece mesh_of(const Scene& scene, const std::vector<VoxelSum>& points,
                         std::vector<Surfel> surfels, float noise) {
  BitGrid present(shape_core.grown(present_halo));
  present.fill(present.box());
  std::vector<Node> above;
  for_each_voxel(present.box().coarser(1).grown(1), [&](Vec3i v) {
    const double distance = scene.distance(v.as<double>() * 2 + Vec3d::all(1)) / 2;
    above.push_back({.key = CellKey(v),
                     .value = std::int16_t(std::clamp(distance, -1.5, 1.5) * Node::unit),
                     .slack = Slack::pack(least_tolerance)});
  });
  std::vector<Node> nodes = measure_distances({.present = present,
                                               .split = BitGrid(present.box()),
                                               .surfels = std::move(surfels),
                                               .points = points,
                                               .above = above,
                                               .noise = noise},
                                              shape_core.grown(1))
                                .nodes;
  for (Node& node : nodes) {
    if (!shape_core.grown(-1).contains(node.key.cell()))
      node = {node.key, std::int16_t(Node::unit)};
  }
  const auto [piece, normals] = extract_mesh(nodes, {}, shape_core);
  return split_at_creases(patch_of(piece), normals, shape_core);
}

inline Vec3d position_of(const MeshVertex& vertex) {
  return vertex.position().as<double>() / subvoxel;
}

}  // namespace ashlar::graded::testing
