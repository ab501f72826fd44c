#pragma once

#include <vector>

#include "src/cut/cut_graph.hpp"
#include "src/cut/flow_network.hpp"

namespace ashlar::testing {

/// The reference for every piecewise cut: one call of maxflow on the whole graph.
inline std::vector<bool> whole_cut(const CutGraph& graph) {
  FlowNetwork network(graph.pull.size(), graph.edges.size());
  for (std::size_t i = 0; i < graph.pull.size(); ++i) network.add_supply(i, graph.pull[i]);
  for (const CutEdge& e : graph.edges) network.add_edge(int(e.a), int(e.b), e.capacity, e.capacity);
  network.maxflow();
  std::vector<bool> inside(graph.pull.size());
  for (std::size_t i = 0; i < inside.size(); ++i) inside[i] = network.reached(i);
  return inside;
}

}  // namespace ashlar::testing
