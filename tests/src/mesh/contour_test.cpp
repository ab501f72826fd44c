#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/mesh/core/contour.hpp"
#include "src/mesh/core/patch.hpp"
#include "src/mesh/core/vertex_link.hpp"

namespace ashlar::testing {
namespace {

TEST(Contour, AnyLabelsGiveAClosedManifoldThatFacesOutward) {
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    BitGrid inside(Box::cube(14));
    for_each_voxel(Box::cube(12).grown(-1), [&](Vec3i v) {
      if (random.uniform() < 0.1 + 0.04 * seed) inside.set(v);
    });
    const MeshPiece piece = contour(inside, Box::cube(12), [](Vec3i, int axis) {
      return MeshVertex{{}, Vec3i::unit(axis) * (subvoxel / 2)};
    });
    ASSERT_TRUE(piece.ghosts.empty());
    std::vector<std::vector<LinkEdge>> links(piece.vertices.size());
    double volume = 0;
    for (const auto& [a, b, c] : piece.faces) {
      links[a].emplace_back(b, c);
      links[b].emplace_back(c, a);
      links[c].emplace_back(a, b);
      volume += dot(piece.vertices[a].position().as<double>(),
                    cross(piece.vertices[b].position().as<double>(),
                          piece.vertices[c].position().as<double>()));
    }
    EXPECT_GT(volume, 0);
    for (std::vector<LinkEdge>& link : links) {
      ASSERT_GE(link.size(), 3);
      ASSERT_EQ(classify_link(link), LinkShape{.edges = link.size()}) << "seed " << seed;
    }
  }
}

}  // namespace

}  // namespace ashlar::testing
