#include "src/methods/pu/graph.hpp"

#include "src/base/adjacency.hpp"
#include "src/grid/bit_grid.hpp"
#include "src/grid/sorted_items.hpp"
#include "src/methods/pu/implicit.hpp"
#include "src/methods/pu/tetrahedra.hpp"

namespace ashlar::pu {
namespace {

/// The paper's k: what a node's own sign weighs against an edge.
constexpr float terminal_weight = 15;
constexpr float capacity_unit = 64;

std::vector<Site> sites_that_matter(std::span<const Site> sites, Box core) {
  BitGrid reached(core.grown(graph_halo + largest_radius).coarser(1));
  for (const Site& site : sites) {
    if (!site.fixed && core.contains(site.key.cell())) reached.fill(site.box().coarser(1));
  }
  std::vector<BitGrid> within{reached};
  while (int(within.size()) <= largest_radius / 2) within.push_back(within.back().dilated_cube(1));
  std::vector<Site> kept;
  std::ranges::copy_if(sites, std::back_inserter(kept), [&](const Site& site) {
    return within[(site.extent() + 1) / 2][site.key.cell() >> 1];
  });
  return kept;
}

/// At one weight for all, the long edges of their neighbours overrule small supports on creases,
/// and leave handles.
float confidence(const Site& site) {
  return site.doubtful ? 0.1F : std::clamp(float(site.points) / 2, 1.0F, 8.0F);
}

Step step_between(const Site& from, const Site& to) {
  return (to.key.cell() - from.key.cell()).as<std::int8_t>();
}

Cell cell_from(Tetrahedron corners, int first, std::span<const Site> sites) {
  // Exchanging the corners in pairs keeps the orientation.
  corners = {corners[first], corners[first ^ 1], corners[first ^ 2], corners[first ^ 3]};
  std::rotate(corners.begin() + 1, std::min_element(corners.begin() + 1, corners.end()),
              corners.end());
  const Site& from = sites[corners[0]];
  return {CellKey(from.key.cell()),
          {step_between(from, sites[corners[1]]), step_between(from, sites[corners[2]]),
           step_between(from, sites[corners[3]])}};
}

}  // namespace

Graph connect(std::span<const Site> all, Box core) {
  const std::vector<Site> sites = sites_that_matter(all, core);
  std::vector<std::uint8_t> own(sites.size());
  for (std::size_t i = 0; i < own.size(); ++i)
    own[i] = std::uint8_t(!sites[i].fixed && core.contains(sites[i].key.cell()));
  const std::vector<Tetrahedron> tetrahedra = tetrahedrise(sites);
  Graph graph;
  // The tetrahedra at each of the brick's own sites.
  for (const Tetrahedron& corners : tetrahedra) {
    const auto rank = [&](int i) {
      return std::uint64_t(sites[corners[i]].fixed) << 34U | std::uint64_t{corners[i]} << 2U | i;
    };
    const int first = int(std::min({rank(0), rank(1), rank(2), rank(3)}) & 3U);
    if (own[corners[first]] != 0) graph.cells.push_back(cell_from(corners, first, sites));
  }
  const Adjacency<> around = faces_at_vertices(sites.size(), tetrahedra);
  std::vector<std::uint32_t> met_from(sites.size(), UINT32_MAX), neighbours;

  const Implicit function(all, core.grown(longest_edge + 1));
  std::vector<std::optional<float>> values(sites.size());
  const auto value = [&](std::uint32_t i) {
    return values[i] ? *values[i] : *(values[i] = function.at(sites[i]).distance);
  };
  for (std::uint32_t i = 0; i < sites.size(); ++i) {
    if (own[i] == 0 || around[i].empty()) continue;
    neighbours.resize(4 * around[i].size());
    std::size_t count = 0;
    met_from[i] = i;
    for (const std::uint32_t k : around[i]) {
      for (const std::uint32_t other : tetrahedra[k]) {
        neighbours[count] = other;
        count += int(std::exchange(met_from[other], i) != i);
      }
    }
    neighbours.resize(count);
    std::ranges::sort(neighbours);
    Node node{CellKey(sites[i].key.cell()), 0, std::uint32_t(neighbours.size())};
    float lengths = 0;
    for (const std::uint32_t j : neighbours) {
      const float length = norm((sites[j].centre() - sites[i].centre()).as<float>()) / 8;
      assert(length <= longest_edge);
      lengths += length;
      const auto capacity =
          std::uint16_t(std::min(65535.0F, capacity_unit * std::abs(value(i) + value(j)) * length));
      const Link::Kind kind = sites[j].fixed ? Link::to_fixed
                              : std::pair(sites[i].radius, i) < std::pair(sites[j].radius, j)
                                  ? Link::owned
                                  : Link::foreign;
      graph.links.push_back({step_between(sites[i], sites[j]), kind, capacity});
      if (sites[j].fixed) node.pull += sites[j].value < 0 ? capacity : -capacity;
    }
    node.pull -= int(capacity_unit * terminal_weight * confidence(sites[i]) * value(i) * lengths /
                     float(node.links));
    graph.nodes.push_back(node);
  }
  return graph;
}

CutGraph cut_graph(const Graph& graph, std::span<const std::uint32_t> first, Box box) {
  CutGraph cut;
  UnclearedGrid<std::uint32_t> numbers(box);
  const std::span<const Node> nodes = slab<Node>(graph.nodes, box);
  for (const Node& node : nodes) {
    if (!box.contains(node.key.cell())) continue;
    numbers[node.key.cell()] = cut.keys.size();
    cut.keys.push_back(node.key);
    cut.pull.push_back(node.pull);
  }
  cut.rim.resize(cut.keys.size());
  std::size_t edges = 0;
  for (const Node& node : nodes) {
    const Vec3i at = node.key.cell();
    if (!box.contains(at)) continue;
    if (cut.edges.size() <= edges + node.links) cut.edges.resize(2 * (edges + node.links));
    const std::uint32_t* own = &numbers[at];
    const bool deep = box.grown(-longest_edge).contains(at);
    for (const Link& link :
         std::span(graph.links).subspan(first[&node - graph.nodes.data()], node.links)) {
      const Vec3i step = link.step.as<int>();
      if (!deep && !box.contains(at + step)) {
        cut.rim[*own] += link.kind == Link::to_fixed ? 0 : link.capacity;
        continue;
      }
      // Without a branch, since half of the links are owned.
      const int owned = int(link.kind == Link::owned);
      cut.edges[edges] = {*own, own[owned * numbers.offset(step)], link.capacity};
      edges += owned;
    }
  }
  cut.edges.resize(edges);
  return cut;
}

}  // namespace ashlar::pu
