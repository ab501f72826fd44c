#include "src/cut/bracket.hpp"

#include <algorithm>

#include "src/base/union_find.hpp"
#include "src/cut/flow_network.hpp"

namespace ashlar {
namespace {

constexpr std::uint32_t decided = UINT32_MAX;
constexpr std::uint32_t foreign = UINT32_MAX - 1;

/// Lays out the undecided nodes part by part. \return each one's place within its part
std::vector<std::uint32_t> place_nodes(const std::vector<OpenNode>& open,
                                       const UnionFind::Sets& parts, BlockCut& cut) {
  cut.parts.weights.resize(parts.count);
  std::vector<std::uint32_t> place(open.size());
  for (std::size_t i = 0; i < open.size(); ++i) place[i] = cut.parts.weights[parts.of[i]].size++;
  cut.starts.resize(parts.count + 1);
  for (std::size_t part = 0; part < parts.count; ++part) {
    cut.starts[part + 1].nodes = cut.starts[part].nodes + cut.parts.weights[part].size;
  }
  cut.nodes.resize(open.size());
  for (std::size_t i = 0; i < open.size(); ++i) {
    cut.nodes[cut.starts[parts.of[i]].nodes + place[i]] = open[i];
  }
  return place;
}

void group_by_part(const std::vector<OpenNode>& open, BlockCut& cut) {
  UnionFind joined(open.size());
  for (const CutEdge& edge : cut.edges) joined.unite(edge.a, edge.b);
  const UnionFind::Sets parts = std::move(joined).sets();
  const std::vector<std::uint32_t> place = place_nodes(open, parts, cut);

  std::stable_sort(cut.edges.begin(), cut.edges.end(), [&](const CutEdge& e, const CutEdge& f) {
    return parts.of[e.a] < parts.of[f.a];
  });
  for (CutEdge& edge : cut.edges) {
    ++cut.starts[parts.of[edge.a] + 1].edges;
    edge = {place[edge.a], place[edge.b], edge.capacity};
  }
  std::stable_sort(cut.links.begin(), cut.links.end(), [&](const OpenLink& e, const OpenLink& f) {
    return parts.of[e.node] < parts.of[f.node];
  });
  for (OpenLink& link : cut.links) {
    const std::uint32_t part = parts.of[link.node];
    ++cut.starts[part + 1].links;
    cut.parts.offers.push_back({open[link.node].key, part});
    cut.parts.wants.push_back({link.target, part});
    link.node = place[link.node];
  }
  for (std::size_t part = 0; part < parts.count; ++part) {
    cut.parts.weights[part].amount = cut.starts[part + 1].edges + cut.starts[part + 1].links;
    cut.starts[part + 1].edges += cut.starts[part].edges;
    cut.starts[part + 1].links += cut.starts[part].links;
  }
  for (std::vector<PartRef>* refs : {&cut.parts.offers, &cut.parts.wants}) {
    std::sort(refs->begin(), refs->end());
    refs->erase(std::unique(refs->begin(), refs->end()), refs->end());
  }
}

}  // namespace

std::vector<Side> bracket(const CutGraph& graph) {
  const std::size_t count = graph.keys.size();
  FlowNetwork network(count, graph.edges.size());
  for (std::size_t i = 0; i < count; ++i) network.add_supply(i, graph.pull[i] - graph.rim[i]);
  for (const CutEdge& edge : graph.edges) {
    network.add_edge(int(edge.a), int(edge.b), edge.capacity, edge.capacity);
  }
  network.maxflow();
  std::vector<Side> sides(count);
  for (std::size_t i = 0; i < count; ++i) {
    sides[i] = network.reached(i) ? Side::inside : Side::outside;
  }
  for (std::size_t i = 0; i < count; ++i) {
    if (graph.rim[i] == 0) continue;
    network.add_supply(i, 2 * std::int64_t{graph.rim[i]});
    network.mark_node(int(i));
  }
  network.maxflow(true);
  for (std::size_t i = 0; i < count; ++i) {
    if (sides[i] == Side::outside && network.reached(i)) sides[i] = Side::undecided;
  }
  return sides;
}

BlockCut cut_block(const CutGraph& graph, Box core) {
  BlockCut cut;
  cut.own_nodes =
      std::ranges::count_if(graph.keys, [&](CellKey key) { return core.contains(key.cell()); });
  if (cut.own_nodes == 0) return cut;
  const std::vector<Side> sides = bracket(graph);
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (sides[i] == Side::inside && core.contains(graph.keys[i].cell()))
      cut.inside.push_back(graph.keys[i].moved(-core.low));
  }
  collect_open(graph, sides, core, cut);
  return cut;
}

void collect_open(const CutGraph& graph, std::span<const Side> sides, Box core, BlockCut& cut) {
  std::vector<OpenNode> open;
  std::vector<std::uint32_t> number(sides.size(), foreign);
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (!core.contains(graph.keys[i].cell())) continue;
    assert(graph.rim[i] == 0 || sides[i] != Side::undecided);
    const CellKey key = graph.keys[i].moved(-core.low);
    number[i] = sides[i] == Side::undecided ? std::uint32_t(open.size()) : decided;
    if (sides[i] == Side::undecided) open.push_back({key, graph.pull[i]});
  }
  if (open.empty()) return;

  for (const CutEdge& edge : graph.edges) {
    const auto [near, far] =
        number[edge.a] < number[edge.b] ? std::pair(edge.a, edge.b) : std::pair(edge.b, edge.a);
    if (number[near] >= foreign) continue;
    if (number[far] == foreign) {
      cut.links.push_back({number[near], graph.keys[far].moved(-core.low), edge.capacity});
    } else if (number[far] == decided) {
      open[number[near]].pull += sides[far] == Side::inside ? edge.capacity : -edge.capacity;
    } else {
      cut.edges.push_back({number[near], number[far], edge.capacity});
    }
  }
  group_by_part(open, cut);
}

}  // namespace ashlar
