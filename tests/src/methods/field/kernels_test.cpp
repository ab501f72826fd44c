#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/methods/field/critical.hpp"
#include "src/methods/field/least_squares.hpp"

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
    Grid<float> neck(Box::around({}, 5));
    Grid<float> bowl(neck.box());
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

}  // namespace

}  // namespace ashlar::testing
