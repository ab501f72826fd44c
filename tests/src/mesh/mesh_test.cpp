#include <gtest/gtest.h>

#include <vector>

#include "src/base/random.hpp"
#include "src/mesh/core/triangle_distance.hpp"
#include "src/mesh/core/triangle_tree.hpp"
#include "src/mesh/core/vertex_link.hpp"
#include "src/mesh/measure/distance_stats.hpp"

namespace ashlar {
namespace {

Vec3d random_point(Random& random) {
  return {random.uniform(), random.uniform(), random.uniform()};
}

LinkShape classify(std::vector<LinkEdge> link) { return classify_link(link); }

std::vector<LinkEdge> shuffled_loop(std::uint64_t size, Random& random) {
  std::vector<LinkEdge> link;
  for (std::uint64_t i = 0; i < size; ++i) {
    link.emplace_back(i, (i + 1) % size);
    std::swap(link.back(), link[random.below(i + 1)]);
  }
  return link;
}

TEST(TriangleDistance, IsTheLeastOverAFineGridOnTheTriangle) {
  Random random(1);
  constexpr int steps = 100;
  for (int trial = 0; trial < 200; ++trial) {
    const Vec3d p = random_point(random);
    const Vec3d a = random_point(random);
    const Vec3d b = trial % 7 == 0 ? a : random_point(random);
    const Vec3d c = trial % 3 == 0 ? a + (b - a) * 0.3 : random_point(random);
    double least = norm(p - a);
    for (int i = 0; i <= steps; ++i) {
      for (int j = 0; i + j <= steps; ++j) {
        least = std::min(least, norm(a + ((b - a) * i + (c - a) * j) / steps - p));
      }
    }
    const double exact = std::sqrt(squared_distance(p, a, b, c));
    EXPECT_LE(exact, least + 1e-12) << "trial " << trial;
    EXPECT_GE(exact, least - 1.0 / steps) << "trial " << trial;
  }
}

TEST(TriangleTree, AgreesWithTryingEveryTriangle) {
  Random random(2);
  for (const int size : {1, 8, 9, 1000}) {
    std::vector<TriangleCorners> triangles(size);
    for (TriangleCorners& triangle : triangles) {
      const Vec3d place = random_point(random);
      for (Vec3d& corner : triangle) corner = place + random_point(random) * 0.1;
    }
    const TriangleTree tree(triangles);
    for (int trial = 0; trial < 100; ++trial) {
      const Vec3d p = random_point(random) * 2;
      double least = 100;
      for (const auto& [a, b, c] : triangles) least = std::min(least, squared_distance(p, a, b, c));
      EXPECT_DOUBLE_EQ(tree.nearest_squared(p), least);
      EXPECT_EQ(tree.nearest_squared(p, least / 2), least / 2);
    }
  }
  EXPECT_EQ(TriangleTree({}).nearest_squared({}, 3), 3);
}

TEST(TriangleBoxes, AgreeWithTryingEveryTriangleInAnyOrderAndKeepToTheLimit) {
  Random random(3);
  for (const std::size_t size : {0, 1, 32, 33, 500}) {
    std::vector<TriangleCorners> triangles(size);
    for (TriangleCorners& triangle : triangles) {
      const Vec3d place = random_point(random);
      for (Vec3d& corner : triangle) corner = place + random_point(random) * 0.1;
    }
    const auto corners = [&](std::size_t i) { return triangles[i]; };
    const TriangleBoxes boxes(size, 32, corners);
    EXPECT_EQ(boxes.bounds().empty(), size == 0);
    for (int trial = 0; trial < 100; ++trial) {
      const Vec3d p = random_point(random) * 1.5;
      constexpr double limit = 0.1;
      double least = limit;
      for (const auto& [a, b, c] : triangles) least = std::min(least, squared_distance(p, a, b, c));
      ASSERT_EQ(boxes.nearest_squared(p, limit, corners), least);
    }
  }
}

TEST(DistanceStats, PercentilesInterpolateBetweenRanks) {
  const DistanceStats stats = summarize_distances({4, 0, 3, 1});
  EXPECT_EQ(stats.samples, 4U);
  EXPECT_DOUBLE_EQ(stats.mean, 2);
  EXPECT_DOUBLE_EQ(stats.rms, std::sqrt(6.5));
  EXPECT_DOUBLE_EQ(stats.median, 2);
  EXPECT_DOUBLE_EQ(stats.p95, 3.85);
  EXPECT_DOUBLE_EQ(stats.p99, 3.97);
  EXPECT_EQ(stats.max, 4);
  EXPECT_EQ(summarize_distances({7}).p99, 7);
  EXPECT_EQ(summarize_distances({}).samples, 0U);
}

TEST(VertexLink, OneFanIsManifoldWhetherClosedOpenOrMiswound) {
  Random random(3);
  for (const std::uint64_t size : {2, 3, 6, 24, 25, 100'000}) {
    std::vector<LinkEdge> link = shuffled_loop(size, random);
    EXPECT_EQ(classify(link), (LinkShape{.edges = size}));
    std::swap(link.back().first, link.back().second);
    EXPECT_EQ(classify(link), (LinkShape{.edges = size, .misoriented_edges = 2}));
    link.pop_back();
    EXPECT_EQ(classify(link), (LinkShape{.edges = size, .boundary_edges = 2}));
  }
}

TEST(VertexLink, FansThatTouchAreNotManifold) {
  EXPECT_EQ(classify({{1, 2}, {2, 3}, {3, 1}, {4, 5}, {5, 6}, {6, 4}}),
            (LinkShape{.edges = 6, .manifold = false}));
  EXPECT_EQ(classify({{1, 2}, {2, 3}, {3, 1}, {1, 5}, {5, 6}, {6, 1}}),
            (LinkShape{.edges = 5, .non_manifold_edges = 1, .manifold = false}));
  EXPECT_EQ(classify({{1, 2}, {3, 4}}),
            (LinkShape{.edges = 4, .boundary_edges = 4, .manifold = false}));
}

}  // namespace
}  // namespace ashlar
