#include <gtest/gtest.h>
#include <set>

#include "src/base/random.hpp"
#include "src/cut/bracket.hpp"
#include "src/mesh/edit/islands.hpp"
#include "src/methods/pu/cover.hpp"
#include "src/methods/pu/implicit.hpp"
#include "src/methods/pu/marching.hpp"
#include "src/methods/pu/tetrahedra.hpp"

namespace ashlar::testing {
namespace {

using namespace pu;

/// A sphere in a cube of 64 voxels, and outliers with random normals.
std::vector<Site> cover_sphere(int outliers) {
  Random random(3);
  const auto direction = [&] {
    return normalized(Vec3d{random.uniform(), random.uniform(), random.uniform()} -
                      Vec3d::all(0.5));
  };
  SumsBuilder builder(64);
  for (int i = 0; i < 20'000 + outliers; ++i) {
    const Vec3d outward = direction();
    const Vec3d p = Vec3d::all(32) + outward * (i < outliers ? 8 + 16 * random.uniform() : 14);
    builder.add_point((p * subvoxel).as<int>(),
                      ((i < outliers ? direction() : outward) * 32767).as<std::int16_t>());
  }
  CoarseSides coarse{Grid<std::int8_t>(Box::cube(96).moved(Vec3i::all(-16)).grown(10)), 0};
  for_each_voxel(coarse.sides.box(), [&](Vec3i v) {
    coarse.sides[v] = norm(v.as<double>() - Vec3d::all(31.5)) < 14 ? -96 : 96;
  });
  return cover(builder.finish().voxels, coarse, Box::cube(64).grown(16), {}, {0.15F, 0});
}

TEST(PuKernels, TheBallsCoverSpace) {
  const std::vector<Site> sites = cover_sphere(200);
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    const Vec3d p = Vec3d{random.uniform(), random.uniform(), random.uniform()} * (8 * 64);
    ASSERT_TRUE(std::ranges::any_of(sites, [&](const Site& site) {
      return norm(p - site.centre().as<double>()) < site.radius;
    }));
  }
}

TEST(PuKernels, TheBricksTetrahedraAreThoseOfOneTriangulation) {
  const std::vector<Site> sites = cover_sphere(200);
  using Corners = std::set<Vec3i>;
  std::multiset<Corners> whole;
  for (const Tetrahedron& t : tetrahedrise(sites)) {
    if (std::ranges::any_of(t, [&](std::uint32_t i) {
          return !sites[i].fixed && Box::cube(64).contains(sites[i].key.cell());
        }))
      whole.insert({sites[t[0]].key.cell(), sites[t[1]].key.cell(), sites[t[2]].key.cell(),
                    sites[t[3]].key.cell()});
  }
  std::multiset<Corners> tiled;
  for_each_voxel(Box::cube(4), [&](Vec3i brick) {
    std::vector<Site> near;
    for (Site site : sites) {
      site.key = site.key.moved(brick * -16);
      if (Box::cube(16).grown(graph_halo).contains(site.key.cell())) near.push_back(site);
    }
    for (const Cell& cell : connect(near, Box::cube(16)).cells) {
      const Vec3i at = cell.key.cell() + brick * 16;
      tiled.insert({at, at + cell.steps[0].as<int>(), at + cell.steps[1].as<int>(),
                    at + cell.steps[2].as<int>()});
    }
  });
  EXPECT_GT(whole.size(), 10'000);
  EXPECT_TRUE(tiled == whole);
}

TEST(PuKernels, WithoutTheCutOutliersLeaveExtraSheets) {
  const std::vector<Site> sites = cover_sphere(100);
  const Box core = Box::cube(64);
  const Graph graph = connect(sites, core);
  std::vector<std::uint32_t> first{0};
  for (const Node& node : graph.nodes) first.push_back(first.back() + node.links);
  const auto pieces_with = [&](bool cut) {
    CutGraph problem = cut_graph(graph, first, core);
    if (!cut) problem.edges.clear();
    BitGrid inside(core.grown(longest_edge));
    for (const CellKey key : cut_block(problem, core).inside) inside.set(key.cell());
    const MeshPiece piece = march(sites, graph, first, inside, core).piece;
    return label_parts({piece.vertices, piece.ghosts, piece.faces, {}}, 64).parts.weights.size();
  };
  const std::size_t with_cut = pieces_with(true);
  EXPECT_GT(pieces_with(false), 2 * with_cut);
}

TEST(PuKernels, TheFunctionBlendsEveryBallThatHoldsThePlace) {
  const std::vector<Site> sites = cover_sphere(300);
  const Implicit function(sites, Box::cube(64).grown(longest_edge));
  Random random(4);
  std::vector<Site> within;
  std::ranges::copy_if(sites, std::back_inserter(within),
                       [](const Site& site) { return Box::cube(64).contains(site.key.cell()); });
  ASSERT_GT(within.size(), 100);
  for (int trial = 0; trial < 500; ++trial) {
    const Site& near = within[random.below(within.size())];
    const Vec3f offset =
        (Vec3d{random.uniform(), random.uniform(), random.uniform()} - Vec3d::all(0.5))
            .as<float>() *
        (float(near.radius) / 8);
    float sum = 0, total = 0;
    for (const Site& site : sites) {
      const Vec3f from = (near.centre() - site.centre()).as<float>() / 8 + offset;
      const float share = 8 * norm(from) / float(site.radius),
                  weight = share < 1 ? spline(share) : 0;
      sum += weight * (site.value + dot(site.gradient, from));
      total += weight;
    }
    ASSERT_NEAR(function.at(near, offset).distance, sum / total, 1e-4) << trial;
  }
}

}  // namespace

}  // namespace ashlar::testing
