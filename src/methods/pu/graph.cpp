#include "src/methods/pu/graph.hpp"

#include <numeric>

#include "src/grid/bit_grid.hpp"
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
  const auto own = [&](std::uint32_t i) {
    return !sites[i].fixed && core.contains(sites[i].key.cell());
  };
  Graph graph;
  std::vector<std::vector<std::uint32_t>> neighbours(sites.size());
  for (const Tetrahedron& corners : tetrahedrise(sites)) {
    int first = 0;
    for (int i = 0; i < 4; ++i) {
      if (std::pair(sites[corners[i]].fixed, corners[i]) <
          std::pair(sites[corners[first]].fixed, corners[first]))
        first = i;
      if (!own(corners[i])) continue;
      std::vector<std::uint32_t>& list = neighbours[corners[i]];
      list.reserve(16);
      for (const std::uint32_t other : corners) {
        if (other != corners[i] && std::find(list.begin(), list.end(), other) == list.end())
          list.push_back(other);
      }
    }
    if (own(corners[first])) graph.cells.push_back(cell_from(corners, first, sites));
  }

  const Implicit function(all, core.grown(longest_edge + 1));
  std::vector<std::optional<float>> values(sites.size());
  const auto value = [&](std::uint32_t i) {
    return values[i] ? *values[i] : *(values[i] = function.at(sites[i]).distance);
  };
  for (std::uint32_t i = 0; i < sites.size(); ++i) {
    if (neighbours[i].empty()) continue;
    std::ranges::sort(neighbours[i]);
    Node node{CellKey(sites[i].key.cell()), 0, std::uint32_t(neighbours[i].size())};
    float lengths = 0;
    for (const std::uint32_t j : neighbours[i]) {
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
  Grid<std::uint32_t> numbers(box);
  for (const Node& node : graph.nodes) {
    if (!box.contains(node.key.cell())) continue;
    numbers[node.key.cell()] = cut.keys.size();
    cut.keys.push_back(node.key);
    cut.pull.push_back(node.pull);
  }
  cut.rim.resize(cut.keys.size());
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    const Vec3i at = graph.nodes[i].key.cell();
    if (!box.contains(at)) continue;
    for (const Link& link : std::span(graph.links).subspan(first[i], graph.nodes[i].links)) {
      if (link.kind == Link::to_fixed) continue;
      if (const Vec3i other = at + link.step.as<int>(); !box.contains(other)) {
        cut.rim[numbers[at]] += link.capacity;
      } else if (link.kind == Link::owned) {
        cut.edges.push_back({numbers[at], numbers[other], link.capacity});
      }
    }
  }
  return cut;
}

}  // namespace ashlar::pu
