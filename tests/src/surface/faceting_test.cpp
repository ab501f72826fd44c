#include "src/surface/faceting.hpp"

#include "src/mesh/fit/point_fit.hpp"
#include "src/mesh/fit/smoothing.hpp"
#include "src/surface/creases.hpp"
#include "src/surface/planes.hpp"
#include "src/surface/voxel_normals.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

constexpr float scan_noise = 0.08F;

MeshPatch fitted_to(const SignedDistance& shape, std::span<const VoxelSum> voxels) {
  MeshPatch mesh = mesh_of(shape, false);
  const Rings rings(mesh);
  smooth(mesh, rings, 4);
  const std::vector<Vec3f> normals = vertex_normals(mesh, rings, mesh.own_vertices);
  PointFit(mesh.vertices, normals, FitOptions::for_sampling(0.25, scan_noise, 2.5))
      .attempt(0, grid_of(voxels));
  return mesh;
}

MeshPatch faceted(MeshPatch mesh, const std::vector<VoxelSum>& voxels) {
  const std::vector<Surfel> surfels = find_mesh_facets(mesh, voxels, samples_of(voxels, 0, false),
                                                       scene, {.scan_noise = scan_noise / 4});
  const std::vector<Vec3f> normals = place_on_facets(mesh.vertices, surfels, scene, {});
  return patch_of(split_at_creases(mesh, normals, scene));
}

TEST(Faceting, GivesATiltedCubeItsEdgesBack) {
  const Frame tilt(normalized(Vec3f{0.3F, 0.2F, 1}));
  const SignedDistance cube = [&](Vec3d p) {
    p -= middle;
    return to_cube(middle + Vec3d{dot(p, tilt.u.as<double>()), dot(p, tilt.v.as<double>()),
                                  dot(p, tilt.n.as<double>())});
  };
  const std::vector<VoxelSum> voxels = scan_of(cube, scan_noise);
  const MeshPatch rounded = fitted_to(cube, voxels), mesh = faceted(rounded, voxels);
  expect_closed(mesh, 0);
  EXPECT_LT(error_of(mesh, cube), error_of(rounded, cube) / 2);
  const auto area_of = [](const MeshPatch& patch) {
    double area = 0;
    for (const auto& [a, b, c] : patch.faces) {
      const Vec3d first = place_of(patch.vertices[a]);
      area +=
          norm(cross(place_of(patch.vertices[b]) - first, place_of(patch.vertices[c]) - first)) / 2;
    }
    return area / (6 * 16.8 * 16.8);
  };
  EXPECT_LT(area_of(rounded), 0.98);
  EXPECT_NEAR(area_of(mesh), 1, 0.01);
}

TEST(VoxelNormals, AreThoseOfTheSurfaceAndOverruleAWrongStoredOneAndAStrayHasNone) {
  const std::vector<VoxelSum> voxels = scan_of(to_ball, 0.05);
  std::vector<Surfel> planes = fit_planes(voxels, Below(scene), scene, Evidence::sights);
  std::erase_if(planes, [](const Surfel& plane) { return !plane.is(Surfel::oriented); });
  const NormalFinder normals(planes, scene.grown(normal_reach));
  for (const VoxelSum& voxel : voxels) {
    const Vec3f truth = normal_of(to_ball, place_of(voxel)).as<float>();
    const auto found = [&](Vec3f stored) {
      return normals.at(voxel.position(), stored).value_or(Vec3f{});
    };
    ASSERT_GT(dot(found({}), truth), 0.99);
    ASSERT_GT(dot(found(Frame(truth).u), truth), 0.99);
    ASSERT_LT(norm(found(-truth) - truth), 1e-6);
  }
  const Vec3d above = middle + Vec3d{0, 0, ball_radius + 1.5};
  EXPECT_FALSE(normals.at((above * subvoxel).as<int>(), {}));
}

}  // namespace
}  // namespace ashlar::testing
