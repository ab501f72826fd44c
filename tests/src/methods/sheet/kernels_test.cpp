#include <gtest/gtest.h>

#include <set>

#include "src/methods/sheet/gaps.hpp"
#include "src/methods/sheet/meshing.hpp"
#include "src/methods/sheet/rims.hpp"
#include "src/methods/sheet/slab.hpp"
#include "src/methods/sheet/thinning.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::sheet {
namespace {

using namespace ashlar::testing;

/// Of the closure of the voxels or faces. In doubled coordinates a cell's odd ones count its
/// dimension.
int euler_characteristic(std::span<const Cell> cells, bool voxels) {
  std::set<Vec3i> closure;
  for (const Cell& cell : cells) {
    for (int axis = 0; axis < 3; ++axis) {
      if (!voxels && (cell.bits & Cell::face(axis)) == 0) continue;
      for_each_voxel({{}, Vec3i::all(3) - Vec3i::unit(axis) * (voxels ? 0 : 2)},
                     [&](Vec3i v) { closure.insert(cell.key.cell() * 2 + v); });
    }
  }
  int sum = 0;
  for (const Vec3i v : closure) sum += (v.x + v.y + v.z) % 2 == 0 ? 1 : -1;
  return sum;
}

TEST(Thinning, ARaggedShellBecomesAClosedSurfaceWhereverTheBricksFall) {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    std::vector<Cell> shell;
    for_each_voxel(Box::cube(32), [&](Vec3i v) {
      const double off = std::abs(norm(v.as<double>() - Vec3d{15.3, 15.9, 15.1}) - 9 - 0.2 * seed);
      if (off < 1.2 + 0.4 * random.uniform()) shell.push_back({CellKey(v), Cell::solid});
    });
    const std::vector<Cell> collapsed = collapse_voxels(shell, Box::cube(32), false);
    const std::vector<Cell> surface = trim_faces(collapsed, Box::cube(32));
    EXPECT_EQ(euler_characteristic(surface, false), 2) << seed;
    EXPECT_EQ(euler_characteristic(shell, true), 2) << seed;
    EXPECT_LT(surface.size(), shell.size() / 2);

    const Box corner{{}, Vec3i::all(9)};
    std::erase_if(
        shell, [&](Cell cell) { return !corner.grown(collapse_halo).contains(cell.key.cell()); });
    std::vector<Cell> expected = collapsed;
    std::erase_if(expected, [&](Cell cell) { return !corner.contains(cell.key.cell()); });
    EXPECT_TRUE(
        std::ranges::equal(collapse_voxels(shell, corner, false), expected,
                           [](Cell a, Cell b) { return a.key == b.key && a.bits == b.bits; }));
  }
}

double to_slope(Vec3d p) { return dot(p - middle, normalized(Vec3d{0.3, 0.2, 1})); }

std::vector<Surfel> surfels_of(const std::vector<VoxelSum>& voxels) {
  return fit_surfels(
      voxels, [&](int) { return grid_of(voxels); }, SurfelOptions::for_sampling(0.25, 0.05));
}

std::vector<Cell> faces_of(const std::vector<VoxelSum>& voxels) {
  return trim_faces(collapse_voxels(lay_slab(surfels_of(voxels), scene), scene, false), scene);
}

std::vector<VoxelSum> washer(double hole_radius) {
  return scan_of(to_slope, 0.05,
                 [=](Vec3d p) { return norm(p - middle) < 12 && norm(p - middle) > hole_radius; });
}

TEST(Surfels, AreTangentToTheSurfaceAndLeaveOutStrays) {
  std::vector<VoxelSum> voxels = scan_of(to_ball, 0.05);
  const std::size_t on_surface = voxels.size();
  voxels.push_back({CellKey({1, 1, 1}), 1, {}, {}});
  const std::vector<Surfel> surfels = surfels_of(voxels);
  EXPECT_EQ(surfels.size(), on_surface);
  for (const Surfel& surfel : surfels) {
    const Vec3d at = surfel.key.cell().as<double>() + surfel.centre.as<double>();
    ASSERT_LT(std::abs(to_ball(at)), 0.25);
    ASSERT_GT(std::abs(dot(surfel.normal.as<double>(), normal_of(to_ball, at))), 0.98);
  }
}

TEST(Slab, IsAThinShellWithoutPinholesWhereverTheBricksFall) {
  const std::vector<Surfel> surfels = surfels_of(scan_of(to_ball, 0.05));
  std::vector<Cell> slab = lay_slab(surfels, scene);
  EXPECT_EQ(euler_characteristic(slab, true), 2);
  for (const Cell& cell : slab) ASSERT_LT(std::abs(to_ball(centre_of(cell.key.cell()))), 1.5);
  const Box brick{{13, 0, 9}, {29, 16, 25}};
  std::erase_if(slab, [&](Cell cell) { return !brick.contains(cell.key.cell()); });
  EXPECT_TRUE(std::ranges::equal(lay_slab(surfels, brick), slab, [](Cell a, Cell b) {
    return a.key == b.key && a.bits == b.bits;
  }));
}

TEST(SheetMeshing, KeepsTheTopologyOfClosedAndOpenSurfaces) {
  const auto expect = [](const std::vector<VoxelSum>& voxels, const SignedDistance& surface,
                         int euler, bool open) {
    const MeshPatch mesh = patch_of(mesh_faces(faces_of(voxels), scene));
    EXPECT_TRUE(edge_ends_of(mesh).manifold);
    EXPECT_EQ(edge_ends_of(mesh).boundary_edges > 0, open);
    EXPECT_EQ(euler_characteristic_of(mesh), euler);
    EXPECT_LT(error_of(mesh, surface), 0.5);
  };
  expect(scan_of(to_ball, 0.05), to_ball, 2, false);
  expect(washer(0), to_slope, 1, true);
  expect(washer(5), to_slope, 0, true);
}

TEST(SheetMeshing, SheetsThatCrossShareAJunction) {
  std::vector<Cell> cells;
  for_each_voxel(Box::cube(8), [&](Vec3i v) {
    const unsigned bits = (v.x == 4 ? Cell::face(0) : 0) | (v.y == 4 ? Cell::face(1) : 0);
    if (bits != 0) cells.push_back({CellKey(v), bits});
  });
  const MeshPatch mesh = patch_of(mesh_faces(cells, scene));
  // Of the 8 edges of the crossing, those that reach the boundary may be parted.
  EXPECT_GE(edge_ends_of(mesh).non_manifold_edges, 2 * 6);
  EXPECT_EQ(euler_characteristic_of(mesh), 1);
}

TEST(Rims, AWasherHasAnOuterLoopAndAHoleWhereItWasMade) {
  const std::vector<Rim> rims = find_rims(faces_of(washer(5)), scene);
  const auto rims_at = [&](Vec3i at) {
    return std::span(std::ranges::lower_bound(rims, CellKey(at), {}, &Rim::key),
                     std::ranges::upper_bound(rims, CellKey(at, 255), {}, &Rim::key));
  };
  std::vector<Loop> loops;
  for_each_loop(rims, scene, 1000, rims_at, [&](const Loop& loop) { loops.push_back(loop); });
  ASSERT_EQ(loops.size(), 2);
  ASSERT_NE(loops[0].outermost, loops[1].outermost);
  const Loop& hole = loops[loops[0].outermost ? 1 : 0];
  const Membrane membrane(hole.points);
  for (const Vec3i p : hole.points)
    EXPECT_NEAR(norm((hole.start + p).as<double>() - middle), 5, 1.5);
  // The width is sought at a few points of each triangle, and so errs on the small side.
  EXPECT_GT(membrane.width(), 6);
  EXPECT_LE(membrane.width(), 10);
  EXPECT_LT(membrane.distance(middle - hole.start.as<double>()), 1);
}

TEST(Membrane, ItsVoxelsCoverItAndNoMore) {
  const std::vector<Vec3i> loop{{0, 0, 0}, {9, 1, 3}, {10, 8, -2}, {-1, 7, 4}};
  const Membrane membrane(loop);
  std::set<Vec3i> voxels;
  membrane.for_each_voxel([&](Vec3i v) { voxels.insert(v); });
  for_each_voxel(Box::cube(12).grown(4), [&](Vec3i v) {
    const double distance = membrane.distance(centre_of(v));
    ASSERT_TRUE(voxels.contains(v) ? distance < 0.9 : distance > 0.8);
  });
}

}  // namespace
}  // namespace ashlar::sheet
