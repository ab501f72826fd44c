// Decides most of a global cut from one block and its halo.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/cut/cut_graph.hpp"
#include "src/grid/parts.hpp"

namespace ashlar {

enum class Side : std::uint8_t { outside, inside, undecided };

/// Cuts the graph twice, with all beyond its rim outside and then inside. By submodularity the two
/// inside sets bracket the global one, so where they agree the label is the global cut's.
[[nodiscard]] std::vector<Side> bracket(const CutGraph& graph);

struct OpenNode {
  CellKey key;
  std::int32_t pull = 0;  ///< Includes the edges to decided nodes of its own block.
};

/// An edge from an undecided node to a node of another block, which only that block can speak for.
struct OpenLink {
  std::uint32_t node = 0;
  CellKey target;
  std::int32_t capacity = 0;
};

/// Where a part's nodes, edges and links start. Edges and links number nodes within their part.
struct OpenPart {
  std::uint32_t nodes = 0, edges = 0, links = 0;
};

/// What a block knows of its own nodes after the bracket.
struct BlockCut {
  std::size_t own_nodes = 0;
  std::vector<CellKey> inside;  ///< Sorted.
  /// The undecided nodes, by connected part. A part's size is its nodes, and its amount its edges
  /// and links.
  Parts parts;
  std::vector<OpenPart> starts;  ///< One more than there are parts.
  std::vector<OpenNode> nodes;   ///< Sorted within each part.
  std::vector<CutEdge> edges;
  std::vector<OpenLink> links;
};

/// What `cut_block` takes: maxflow's two arcs, the graph's copy, and a quarter of a node.
inline constexpr std::size_t bytes_per_cut_edge = 64 + 12 + 20;

/// Keys in the result are relative to the corner of `core`.
/// \pre the graph holds every edge of the nodes in `core`
[[nodiscard]] BlockCut cut_block(const CutGraph& graph, Box core);

/// The second half of that: adds the undecided nodes of `core` to a cut.
/// \pre the graph holds every edge of those nodes
void collect_open(const CutGraph& graph, std::span<const Side> sides, Box core, BlockCut& cut);

}  // namespace ashlar
