// Boykov and Kolmogorov's maxflow library, with 64-bit sums and failures that throw.
#pragma once

#define MAXFLOW_INCLUDE_TEMPLATE_IMPLEMENTATION
#include <maxflow.h>

#include <cstdint>
#include <new>

namespace ashlar {

class FlowNetwork : public maxflow::Graph<std::int32_t, std::int64_t, std::int64_t> {
 public:
  FlowNetwork(std::size_t nodes, std::size_t edges)
      : Graph(int(nodes), int(edges), [](const char*) { throw std::bad_alloc(); }) {
    if (nodes > 0) add_node(int(nodes));
  }
  FlowNetwork(const FlowNetwork&) = delete;
  FlowNetwork& operator=(const FlowNetwork&) = delete;

  /// Adds capacity from the source, or if negative to the sink.
  void add_supply(std::size_t node, std::int64_t supply) {
    add_tweights(int(node), supply > 0 ? supply : 0, supply < 0 ? -supply : 0);
  }
  /// Whether the source reaches the node. Ties go to the source unless told otherwise.
  [[nodiscard]] bool reached(std::size_t node) const {
    return what_segment(int(node), SINK) == SOURCE;
  }
};

}  // namespace ashlar
