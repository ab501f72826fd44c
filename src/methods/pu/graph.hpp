// A brick's share of the tetrahedra, and the energy on their edges (Nagai et al., section 2.2).
#pragma once

#include <span>
#include <vector>

#include "src/cut/cut_graph.hpp"
#include "src/methods/pu/site.hpp"

namespace ashlar::pu {

/// From one site's voxel to another's. No voxel has two.
using Step = Vec3<std::int8_t>;

struct Node {
  CellKey key;
  std::int32_t pull = 0;
  std::uint32_t links =
      0;  ///< How many of the brick's links, which follow the nodes' order, are its.
};

struct Link {
  enum Kind : std::uint8_t { owned, foreign, to_fixed };
  Step step;
  Kind kind = owned;  ///< The smaller support owns the edge, and any vertex of the mesh on it.
  std::uint16_t capacity = 0;
};

/// A positively oriented tetrahedron, from the first of its sites that is not fixed.
struct Cell {
  CellKey key;
  std::array<Step, 3> steps;
  std::array<std::uint8_t, 3> unused{};
};

struct Graph {
  std::vector<Node> nodes;  ///< In key order, as are each node's links.
  std::vector<Link> links;
  std::vector<Cell> cells;
};

inline constexpr int graph_halo = longest_edge + largest_radius + 1;

/// The balls cover space, so a site's power cell lies inside its ball, and only the balls that meet
/// that can shape it. Those are all loaded, which certifies its tetrahedra to be the global ones.
/// \param sites of `core` and its halo, in key order
[[nodiscard]] Graph connect(std::span<const Site> sites, Box core);

/// The nodes in a box. \param graph of the box, in key order \param first each node's first link
[[nodiscard]] CutGraph cut_graph(const Graph& graph, std::span<const std::uint32_t> first, Box box);

}  // namespace ashlar::pu
