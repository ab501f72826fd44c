#include "src/base/random.hpp"
#include "src/cut/bracket.hpp"
#include "src/cut/region_cut.hpp"
#include "tests/support/files.hpp"
#include "tests/support/whole_cut.hpp"

namespace ashlar {
namespace {

/// A long, narrow graph with small capacities, so that ties are common and flow travels far.
CutGraph random_graph(Random& random, std::uint32_t nodes) {
  CutGraph graph{std::vector<CellKey>(nodes), {}, std::vector<std::int32_t>(nodes), {}};
  for (std::uint32_t i = 0; i < nodes; ++i) {
    graph.pull.push_back(random.below(4) == 0 ? int(random.below(13)) - 6 : 0);
    for (int edge = 0; edge < 3 && i > 0; ++edge) {
      const auto other = std::uint32_t(i - 1 - random.below(std::min(i, 6U)));
      graph.edges.push_back({i, other, int(random.below(4))});
    }
  }
  return graph;
}

TEST(Cut, TheReferenceIsTheSmallestOfTheCheapestInsides) {
  Random random(1);
  for (int round = 0; round < 200; ++round) {
    const CutGraph graph = random_graph(random, 10);
    int least = INT32_MAX;
    unsigned smallest = 0;
    for (unsigned set = 0; set < 1024; ++set) {
      int cost = 0;
      for (unsigned i = 0; i < 10; ++i) cost -= int(set >> i & 1U) * graph.pull[i];
      for (const CutEdge& e : graph.edges) cost += int((set >> e.a ^ set >> e.b) & 1U) * e.capacity;
      if (cost <= least) smallest = cost < least ? set : smallest & set;
      least = std::min(least, cost);
    }
    const std::vector<bool> inside = testing::whole_cut(graph);
    for (unsigned i = 0; i < 10; ++i) ASSERT_EQ(inside[i], (smallest >> i & 1U) != 0) << round;
  }
}

TEST(Cut, TheBracketNeverContradictsTheWholeCut) {
  Random random(2);
  std::array<int, 3> seen{};
  for (int round = 0; round < 300; ++round) {
    const CutGraph whole = random_graph(random, 200);
    constexpr std::uint32_t kept = 120;
    CutGraph part{std::vector<CellKey>(kept),
                  {whole.pull.begin(), whole.pull.begin() + kept},
                  std::vector<std::int32_t>(kept),
                  {}};
    for (const CutEdge& edge : whole.edges) {
      if (edge.a < kept) part.edges.push_back(edge);
      if (edge.a >= kept && edge.b < kept) part.rim[edge.b] += edge.capacity;
    }
    const std::vector<bool> inside = testing::whole_cut(whole);
    const std::vector<Side> sides = bracket(part);
    for (std::uint32_t i = 0; i < kept; ++i) {
      ASSERT_NE(sides[i], inside[i] ? Side::outside : Side::inside) << round;
      ++seen[int(sides[i])];
    }
  }
  for (const int count : seen) EXPECT_GT(count, 1000);
}

TEST(Cut, RegionDischargeEqualsTheWholeCut) {
  const testing::TempFolder folder;
  Random random(3);
  for (int round = 0; round < 300; ++round) {
    const CutGraph graph = random_graph(random, 240);
    const std::uint32_t size = std::array{1, 5, 24, 80, 240}[round % 5];
    std::vector<Region> regions(240 / size);
    for (std::uint32_t i = 0; i < 240; ++i) regions[i / size].pull.push_back(graph.pull[i]);
    for (const auto [a, b, capacity] : graph.edges) {
      if (a / size == b / size) {
        regions[a / size].edges.push_back({a % size, b % size, capacity});
      } else {
        regions[a / size].links.push_back({a % size, b / size, b % size, capacity});
        regions[b / size].links.push_back({b % size, a / size, a % size, capacity});
      }
    }
    RegionCut cut(File::scratch(folder.path()));
    for (const Region& region : regions) cut.add(region);
    cut.solve([] {});
    std::vector<bool> inside;
    for (std::size_t i = 0; i < regions.size(); ++i) {
      for (const bool in : cut.inside(i)) inside.push_back(in);
    }
    ASSERT_EQ(inside, testing::whole_cut(graph)) << "round " << round;
  }
}

}  // namespace
}  // namespace ashlar
