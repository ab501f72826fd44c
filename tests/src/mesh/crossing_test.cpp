#include "src/geometry/exact_predicates.hpp"
#include "src/mesh/core/rounding.hpp"
#include "src/mesh/edit/decimation.hpp"
#include "src/mesh/edit/untangle.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

struct Soup {
  explicit Soup(const MeshPatch& mesh) : faces(mesh.faces) {
    for (const MeshVertex& vertex : mesh.vertices) positions.push_back(place_of(vertex));
  }
  [[nodiscard]] std::size_t flaws() const {
    const CrossingFinder finder(positions, faces);
    const std::vector<bool> crossing = finder.crossing();
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < faces.size(); ++i)
      count += int(crossing[i] || !finder.has_area(i));
    return count;
  }
  std::vector<Vec3d> positions;
  std::vector<Triangle> faces;
};

/// With no filter, and no case for a shared edge: shrunk a little, such faces meet only if they
/// overlap.
bool crosses_by_definition(const NumberedTriangle& a, const NumberedTriangle& b) {
  const auto shrunk = [](const NumberedTriangle& t, const NumberedTriangle& other) {
    TriangleCorners corners = t.corners;
    for (int i = 0; i < 3; ++i) {
      if (std::ranges::count(other.vertices, t.vertices[i]) > 0)
        corners[i] +=
            (t.corners[(i + 1) % 3] + t.corners[(i + 2) % 3] - t.corners[i] * 2) * 0x1p-20;
    }
    return corners;
  };
  int shared = 0;
  for (const std::uint32_t vertex : a.vertices)
    shared += int(std::ranges::count(b.vertices, vertex));
  if (shared != 1) return exact::meet(shrunk(a, b), shrunk(b, a));
  const auto edge_meets = [](const NumberedTriangle& t, const NumberedTriangle& other) {
    int i = 0;
    while (std::ranges::count(other.vertices, t.vertices[i]) == 0) ++i;
    return exact::meet(other.corners, t.corners[(i + 1) % 3], t.corners[(i + 2) % 3]);
  };
  return edge_meets(a, b) || edge_meets(b, a);
}

TEST(Crossings, TouchingCountsAndSharingDoesNot) {
  const NumberedTriangle base{{{{0, 0, 0}, {4, 0, 0}, {0, 4, 0}}}, {0, 1, 2}};
  const auto crosses = [&](const NumberedTriangle& other) {
    EXPECT_EQ(triangles_cross(base, other), triangles_cross(other, base));
    return triangles_cross(base, other);
  };
  EXPECT_TRUE(crosses({{{{1, 1, 0}, {1, 1, 3}, {2, 1, 3}}}, {3, 4, 5}}));
  EXPECT_FALSE(crosses({{{{1, 1, 1e-200}, {1, 1, 3}, {2, 1, 3}}}, {3, 4, 5}}));
  EXPECT_TRUE(crosses({{{{0, 0, 0}, {1, 1, 1}, {1, 1, -1}}}, {0, 4, 5}}));
  EXPECT_FALSE(crosses({{{{0, 0, 0}, {-1, 1, 1}, {-1, 1, -1}}}, {0, 4, 5}}));
  EXPECT_TRUE(crosses({{{{0, 0, 0}, {-1, 1, 1}, {-1, 1, -1}}}, {3, 4, 5}}));
  EXPECT_TRUE(crosses({{{{4, 0, 0}, {0, 0, 0}, {1, 9, 0}}}, {1, 0, 5}}));
  EXPECT_FALSE(crosses({{{{4, 0, 0}, {0, 0, 0}, {1, 9, 1e-200}}}, {1, 0, 5}}));
  EXPECT_FALSE(crosses({{{{4, 0, 0}, {0, 0, 0}, {1, -9, 0}}}, {1, 0, 5}}));
  EXPECT_TRUE(crosses(base));
  EXPECT_FALSE(has_area({{{0, 0, 0}, {1, 2, 3}, {2, 4, 6}}}));
  EXPECT_TRUE(has_area({{{0, 0, 0}, {1, 2, 3}, {2, 4, std::nextafter(6.0, 7.0)}}}));
}

TEST(Crossings, AFanThatGoesRoundTwiceCrossesItself) {
  const std::vector<Vec3d> positions{{0, 0, 0},  {10, 1, 0}, {-8, 6, 1},
                                     {3, -9, 0}, {3, 9, -1}, {-8, -6, 0}};
  const std::vector<Triangle> faces{{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}, {0, 5, 1}};
  const std::vector<bool> crossing = CrossingFinder(positions, faces).crossing();
  EXPECT_GE(std::count(crossing.begin(), crossing.end(), true), 2);
}

TEST(Crossings, TheFinderAgreesWithTestingEveryPair) {
  for (const unsigned seed : {1, 2, 3}) {
    Random random(seed);
    Soup mesh(mesh_of([](Vec3d p) { return to_ball(p) + 6.5; }, true));
    // On a coarse lattice many faces touch, lie in one plane, or have no area.
    for (Vec3d& p : mesh.positions)
      p = ((p + random_offset(random) * (0.15 * seed)) * 4).as<int>().as<double>() +
          Vec3d::all(1e6);
    const CrossingFinder finder(mesh.positions, mesh.faces);
    std::vector<bool> expected(mesh.faces.size());
    for (std::uint32_t a = 0; a < expected.size(); ++a) {
      for (std::uint32_t b = 0; b < a; ++b) {
        if (finder.has_area(a) && finder.has_area(b) &&
            crosses_by_definition(finder.triangle(a), finder.triangle(b)))
          expected[a] = expected[b] = true;
      }
    }
    EXPECT_GT(std::count(expected.begin(), expected.end(), true), 0);
    EXPECT_GT(std::count(expected.begin(), expected.end(), false), 0);
    EXPECT_EQ(finder.crossing(), expected);
  }
}

TEST(Untangling, FoldsComeOutByShortMovesWhateverTheNumbering) {
  Random random(1);
  Soup mesh(mesh_of(to_ring, true));
  for (Vec3d& p : mesh.positions) p += random_offset(random) * 0.3;
  ASSERT_GT(mesh.flaws(), 20);
  Soup reordered = mesh;
  std::ranges::reverse(reordered.faces);
  const std::vector<Vec3d> before = mesh.positions;
  const std::vector<bool> movable(before.size(), true);
  const UntangleOptions options{0.5, [](std::uint32_t, Vec3d to) { return to; }};
  const Untangled result = untangle(mesh.positions, mesh.faces, movable, options);
  EXPECT_TRUE(result.flawed.empty());
  EXPECT_EQ(mesh.flaws(), 0);
  EXPECT_LT(result.moves.size(), before.size() / 5);
  for (std::size_t i = 0; i < before.size(); ++i)
    EXPECT_LT(norm(mesh.positions[i] - before[i]), 0.75);
  untangle(reordered.positions, reordered.faces, movable, options);
  EXPECT_TRUE(reordered.positions == mesh.positions);
}

TEST(Untangling, TheFacesOfACollapsedWallRetreatToTheirOwnSides) {
  const Soup rough(mesh_of([](Vec3d p) { return std::abs(to_ball(p)) - 1; }, true));
  Soup mesh = rough;
  Random random(1);
  for (Vec3d& p : mesh.positions)
    p -= normal_of(to_ball, p) * (to_ball(p) + 0.1 * random.uniform());
  ASSERT_GT(mesh.flaws(), mesh.faces.size() / 2);
  untangle(mesh.positions, mesh.faces, std::vector(mesh.positions.size(), true),
           {.longest_step = 0.5,
            .snap = [](std::uint32_t, Vec3d to) { return to; },
            .origin = [&](std::uint32_t i) { return rough.positions[i]; }});
  EXPECT_EQ(mesh.flaws(), 0);
  for (const Vec3d p : mesh.positions) EXPECT_LT(std::abs(to_ball(p)), 0.6);
}

TEST(Untangling, DecimationDoesNotCutThroughTheOtherFaceOfAWall) {
  MeshPatch wall = mesh_of([](Vec3d p) { return std::abs(to_ball(p)) - 1; }, true);
  for (MeshVertex& vertex : wall.vertices) {
    const Vec3d p = place_of(vertex);
    vertex.offset -= (normal_of(to_ball, p) * (0.9 * to_ball(p) * subvoxel)).as<int>();
  }
  ASSERT_EQ(Soup(wall).flaws(), 0);
  BlockMesh block(wall, scene);
  decimate(block, {.error = 1}, false);
  const MeshPatch light = patch_of(block.piece());
  EXPECT_LT(light.faces.size(), wall.faces.size() / 2);
  EXPECT_EQ(euler_characteristic_of(light), 4);
  EXPECT_EQ(edge_ends_of(light), LinkShape{.edges = 3 * light.faces.size()});
  EXPECT_EQ(Soup(light).flaws(), 0);
}

TEST(Rounding, GivesWhatAReaderOfTheFileGets) {
  const Vec3d p{1000.1, 0.1, -7};
  EXPECT_EQ(Rounding{}(p), p);
  EXPECT_EQ((Rounding{Rounding::To::floats, {1000, 0, 0}}(p)), (Vec3d{0.1F, 0.1F, -7}));
  EXPECT_EQ(Rounding{Rounding::To::shortest_text_of_floats}(p + Vec3d::all(1e-10)), p);
}

}  // namespace
}  // namespace ashlar::testing
