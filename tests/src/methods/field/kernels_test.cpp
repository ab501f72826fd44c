#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/methods/field/coarse_field.hpp"
#include "src/methods/field/critical.hpp"
#include "src/methods/field/least_squares.hpp"
#include "src/methods/field/refinement.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

using namespace field;

constexpr Box box = Box::cube(48);

/// Its outermost cells are all of the top level, so the nodes span a cube of 40.
DualMesh graded_mesh(int seed) {
  Random random(seed);
  BitGrid finest(box);
  for (int i = 0; i < 12; ++i)
    finest.set(Vec3i::all(16) + Vec3l{std::int64_t(random.below(16)),
                                      std::int64_t(random.below(16)),
                                      std::int64_t(random.below(16))}
                                    .as<int>());
  return {GradedOctree(finest), box};
}

TEST(FieldKernels, TheMatrixGivesTheExactEnergyOfLinearFieldsOnGradedMeshes) {
  for (int seed = 0; seed < 10; ++seed) {
    const DualMesh mesh = graded_mesh(seed);
    ASSERT_EQ(std::ranges::min(mesh.levels), 0);
    const Vec3d slope{1.0 + seed, -2, 0.5};
    double energy = 0;
    for (const Tetrahedron& t : mesh.tetrahedra) {
      const DualMesh::Element element = mesh.element(t);
      for (int k = 0; k < 16; ++k)
        energy += element.stiffness(k / 4, k % 4) * dot(slope, mesh.nodes[t[k / 4]]) *
                  dot(slope, mesh.nodes[t[k % 4]]);
    }
    EXPECT_NEAR(energy / (dot(slope, slope) * 40 * 40 * 40), 1, 1e-9);
  }
}

TEST(FieldKernels, AnUpdatedFactorisationEqualsAFreshOne) {
  const DualMesh mesh = graded_mesh(1);
  Random random(2);
  std::vector<Row> rows(60);
  for (Row& row : rows)
    row = {mesh.tetrahedra[random.below(mesh.tetrahedra.size())],
           {0.1, 0.2, 0.3, 0.4},
           random.uniform() - 0.5,
           32'000 * random.uniform()};
  const std::span all(rows);
  LeastSquares updated(mesh, all.first(40));
  const std::vector<double> before = updated.solve();
  updated.add(all.last(20));
  updated.remove(all.first(20));
  const std::vector<double> after = updated.solve();
  const std::vector<double> fresh = LeastSquares(mesh, all.last(40)).solve();
  double moved = 0;
  for (std::size_t i = 0; i < fresh.size(); ++i) {
    ASSERT_NEAR(after[i], fresh[i], 1e-7);
    moved = std::max(moved, std::abs(after[i] - before[i]));
  }
  EXPECT_GT(moved, 0.1);
}

TEST(FieldKernels, KnownSaddlesAreFoundWithTheirLines) {
  for (const float sign : {1.0F, -1.0F}) {
    FieldGrid neck(Box::around({}, 5));
    FieldGrid bowl(neck.box());
    for_each_voxel(neck.box(), [&](Vec3i v) {
      const Vec3f p = v.as<float>() - Vec3f{0.1F, 0.03F, 0.07F};
      neck[v] = sign * (p.x * p.x + p.y * p.y - 0.8F * p.z * p.z);
      bowl[v] = sign * dot(p, p);
    });
    for_each_voxel(Box::around({}, 4), [&](Vec3i v) {
      EXPECT_FALSE(critical_line(bowl, v, 0));
      if (!Box::around({}, 1).contains(v)) {
        EXPECT_FALSE(critical_line(neck, v, 0));
      }
    });
    EXPECT_GT(std::abs(critical_line(neck, {}, 0).value().z), 0.95);
  }
}

TEST(FieldKernels, TheDistanceTransformFindsTheNearestSampleAndItsSide) {
  const std::vector<VoxelSum> samples = scan_of(to_ring);
  DistanceTransform distances(samples, scene);
  distances.spread();
  int targets = 0;
  for_each_voxel({{0, 0, 14}, {32, 32, 18}}, [&](Vec3i v) {
    double least = 100;
    for (const VoxelSum& sample : samples)
      least = std::min(least, norm(place_of(sample) - centre_of(v)));
    // Beyond `near` samples are handed from voxel to voxel, which can miss the very nearest.
    ASSERT_NEAR(distances.distance(v), least, least < 2 ? 1e-4 : 0.5);
    if (const std::optional<float> target = distances.target(v)) {
      ASSERT_NEAR(*target, to_ring(centre_of(v)), 0.3);
      ++targets;
    }
  });
  EXPECT_GT(targets, 3000);
}

TEST(FieldKernels, TheCoarseFieldClosesAHoleAndAScribbleCanBeTakenBack) {
  const auto to_pebble = [](Vec3d p) { return to_ball(p) + 5; };
  BitGrid inside(scene.grown(8));
  for_each_voxel(scene, [&](Vec3i v) {
    if (to_pebble(centre_of(v)) < 0) inside.set(v);
  });
  CoarseField field({{{}, 1, 1},
                     inside.box(),
                     scan_of(to_pebble, 0, [](Vec3d p) { return p.z < 20.5; }),
                     inside});
  const auto solve = [&](const std::vector<Constraint>& scribbles) {
    field.scribble(scribbles);
    return patch_of(zero_mesh(field.values(), scene));
  };
  const MeshPatch mesh = solve({});
  expect_closed(mesh, 0);
  EXPECT_LT(error_of(mesh, to_pebble), 0.15);
  const Vec3i centre = middle.as<int>();
  EXPECT_LT(field.values()[centre], 0);
  EXPECT_LT(volume_of(solve({{middle, false, 1.5}})), volume_of(mesh));
  EXPECT_GT(field.values()[centre], 0);
  EXPECT_NEAR(volume_of(solve({})), volume_of(mesh), 1e-2);
}

TEST(FieldKernels, RefinementDrawsTheSurfaceToTheSamplesWhereverTheBricksFall) {
  const std::vector<VoxelSum> samples = scan_of(to_ring);
  const auto refined = [&](Box core) {
    const Box halo = core.grown(refinement_halo(10));
    FieldGrid above(halo.coarser(1).grown(1));
    for_each_voxel(above.box(),
                   [&](Vec3i v) { above[v] = float(to_ring(centre_of(v) * 2) - 0.5) / 2; });
    std::vector<VoxelSum> near = samples;
    std::erase_if(near, [&](const VoxelSum& sample) { return !halo.contains(sample.key.cell()); });
    const RefinedField field(above, near, ForcedVoxels({}, 1, {}, halo), core, 10);
    EXPECT_LT(field.residuals().last, 1e-4 * field.residuals().first);
    return std::pair(field.values(), field.mesh());
  };
  const auto [whole, piece] = refined(scene);
  expect_closed(patch_of(piece), 1);
  EXPECT_LT(error_of(patch_of(piece), to_ring), 0.1);
  const Box brick = Box::cube(16);
  const FieldGrid part = refined(brick).first;
  const FieldGrid& expected = whole;
  for_each_voxel(brick.grown(2), [&](Vec3i v) { ASSERT_EQ(part[v], expected[v]); });
}

}  // namespace

}  // namespace ashlar::testing
