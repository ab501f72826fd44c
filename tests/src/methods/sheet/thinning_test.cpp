#include "src/methods/sheet/thinning.hpp"

#include <gtest/gtest.h>

#include <set>

#include "src/base/random.hpp"

namespace ashlar::sheet {
namespace {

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

}  // namespace
}  // namespace ashlar::sheet
