#include "src/solid/grid_cut.hpp"

#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/solid/graph.hpp"

namespace ashlar::solid {
namespace {

/// Few distinct capacities make many ties, which the two solvers must break alike.
std::vector<BandVoxel> random_band(Random& random, Box box) {
  const double share = 0.3 + 0.7 * random.uniform();
  const std::uint64_t range = std::array{3, 40, 30'000}[random.below(3)];
  const std::uint64_t pull = range >> random.below(3);
  Grid<std::uint8_t> kind(box.grown(1));
  for_each_voxel(kind.box(), [&](Vec3i v) {
    kind[v] = box.contains(v) && random.uniform() < share ? 2 : random.below(2);
  });
  std::vector<BandVoxel> band;
  for_each_voxel(box, [&](Vec3i v) {
    if (kind[v] != 2) return;
    BandVoxel voxel{CellKey(v), std::uint16_t(random.below(range))};
    for (std::int16_t& p : voxel.pull) p = std::int16_t(random.below(2 * pull + 1) - pull);
    for (int face = 0; face < 6; ++face) {
      const int other = kind[v + Vec3i::unit(face / 2) * (face % 2 * 2 - 1)];
      voxel.free_faces |= int(other == 2) << face;
      voxel.inside_faces |= int(other == 1) << face;
    }
    band.push_back(voxel);
  });
  return band;
}

template <class T>
bool same_bytes(const std::vector<T>& a, const std::vector<T>& b) {
  return std::ranges::equal(std::as_bytes(std::span(a)), std::as_bytes(std::span(b)));
}

TEST(GridCut, EqualsMaxflowOnRandomBands) {
  Random random(7);
  const Box core = Box::cube(6).moved({6, 0, 12});
  std::size_t inside = 0;
  std::size_t undecided = 0;
  for (int halo = 1; halo <= 3; ++halo) {
    GridCutter cutter(6, halo);
    for (int trial = 0; trial < 100; ++trial) {
      const std::vector<BandVoxel> band = random_band(random, core.grown(halo + 1));
      const BlockCut expected = cut_block(octahedral_graph(band, core.grown(halo)), core);
      const BlockCut actual = cutter.cut(band, core);
      ASSERT_EQ(actual.own_nodes, expected.own_nodes);
      ASSERT_TRUE(actual.inside == expected.inside) << halo << ' ' << trial;
      ASSERT_TRUE(same_bytes(actual.nodes, expected.nodes)) << halo << ' ' << trial;
      ASSERT_TRUE(same_bytes(actual.edges, expected.edges));
      ASSERT_TRUE(same_bytes(actual.links, expected.links));
      inside += actual.inside.size();
      undecided += actual.nodes.size();
    }
  }
  EXPECT_GT(inside, 10'000);
  EXPECT_GT(undecided, 1000);
}

}  // namespace
}  // namespace ashlar::solid
