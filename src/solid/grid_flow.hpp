// Maximum flow on the octahedral graph, in the voxel grid itself. A node's eight neighbours lie at
// fixed offsets, so it stores only its residual capacities, and two nodes fill a cache line. The
// bulk of the flow moves in waves, as in push-relabel. Boykov and Kolmogorov's search finds the
// rest.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "src/grid/box.hpp"

namespace ashlar::solid {

class GridFlow {
 public:
  /// The voxels' low faces are the nodes. \param size of the grid, with a margin of one voxel
  explicit GridFlow(Vec3i size);

  [[nodiscard]] int node(Vec3i voxel, int axis) const { return dot(voxel, strides_) + axis; }

  /// Each node once, before `solve`.
  void add_node(int node) { present_.push_back(node); }
  /// Joins a face to some of the four that meet it within one of its two voxels.
  /// \param side 0 for the voxel whose low face it is \param faces a set of `face_bit`s
  /// \pre capacity < 2^15, and each of those faces is joined back
  void join(int node, int axis, int side, unsigned faces, std::uint16_t capacity) {
    Node& at = nodes_[node];
    const unsigned arcs =
        capacity == 0 ? 0 : ((faces | faces << 6U) >> (2 * axis + 2) & 15U) << 4 * side;
    at.out |= arcs;
    at.in |= arcs;
    at.axis = axis;
    for (int arc = 0; arc < 4; ++arc) at.residual[4 * side + arc] = capacity;
  }
  /// From the source, or if negative to the sink. Before `solve`.
  void add_supply(int node, std::int32_t supply) { nodes_[node].supply += supply; }
  void solve();

  /// Adds to the flow's source, keeping the flow and the trees. `resume` must follow.
  void raise_supply(int node, std::int32_t supply);
  void resume();

  /// Whether the source reaches it: the smallest inside of any minimum cut.
  [[nodiscard]] bool reached(int node) const { return nodes_[node].tree == source; }
  /// Empties the grid, at the cost of the nodes that were added.
  void clear();

 private:
  enum Tree : std::uint8_t { none, source, sink };
  static constexpr std::uint8_t root = 8, orphan = 9;

  /// Arc 4 * side + 2 * j + s leads to face s of the j-th next axis, in the voxel on that side.
  struct Node {
    std::array<std::uint16_t, 8> residual;
    std::int32_t supply;
    std::uint32_t stamp;  ///< When `depth` was last known to be right.
    std::uint16_t depth;
    std::uint8_t out, in;  ///< The arcs with capacity left, from and to this node.
    std::uint8_t parent;   ///< An arc, `root` or `orphan`.
    Tree tree;
    std::uint8_t axis;
    bool active;
  };
  static_assert(sizeof(Node) == 32);

  static constexpr int reverse(int arc) { return (arc & 1) << 2 | (~arc & 2) | arc >> 2; }
  Node& across(Node& node, int arc) { return (&node)[offsets_[node.axis][arc]]; }
  /// Moves all supply as far as it will go along the shortest paths to where some is wanted.
  /// \return the nodes that had any to send
  std::size_t send_wave();
  void push(Node& from, int arc, int amount);
  void activate(Node& node);
  void disown(Node& node);
  void disown_children(Node& node);
  template <Tree tree>
  void grow(Node& node);
  void augment(Node& from, int arc);
  template <Tree tree>
  void adopt(Node& node);
  void adopt_orphans();
  /// \return a large number if it hangs from an orphan
  int depth_of(Node& node);

  Vec3i strides_;
  std::array<std::array<int, 8>, 3> offsets_{};
  std::vector<Node> nodes_;
  std::vector<int> present_;
  std::vector<Node*> active_, orphans_, queue_;
  std::uint32_t time_ = 0;
};

}  // namespace ashlar::solid
