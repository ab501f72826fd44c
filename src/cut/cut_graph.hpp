// The graphs that the cut splits into inside and outside.
//
// A labelling costs the capacities of the edges that it separates, less the pull of the nodes that
// it puts inside. Of all the cheapest labellings, the cut is the one with the smallest inside. That
// one is unique, which is why every route to it gives the same answer.
#pragma once

#include <cstdint>
#include <vector>

#include "src/grid/box.hpp"

namespace ashlar {

struct CutEdge {
  std::uint32_t a = 0, b = 0;
  std::int32_t capacity = 0;  ///< From 0 to 2^24, the same in both directions.
};

/// The part of a larger graph that lies in some box.
struct CutGraph {
  std::vector<CellKey> keys;       ///< Sorted.
  std::vector<std::int32_t> pull;  ///< Towards inside if positive.
  std::vector<std::int32_t> rim;   ///< The capacity of a node's edges to nodes beyond the box.
  std::vector<CutEdge> edges;
};

}  // namespace ashlar
