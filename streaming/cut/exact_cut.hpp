// The minimum cut of a graph too large for memory, exactly. See docs/architecture.md.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "src/cut/cut_graph.hpp"
#include "streaming/engine/bricks.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// A graph whose nodes belong to voxels, given a piece at a time.
struct CutProblem {
  /// The nodes in a box of the brick's coordinates, and the edges among them.
  using GraphOfBox = std::function<CutGraph(Box)>;

  std::string name;
  /// The bricks that hold nodes are those of this layer's records.
  Layer layer;
  int brick_edge = 0;
  /// Loads a brick. The boxes asked for then lie within `halo` of it.
  std::function<GraphOfBox(const Brick&)> load;
  /// The memory that `load` takes, and an upper bound on the edges of any box of this volume.
  std::function<std::size_t(const Brick&)> memory_to_load;
  std::function<std::size_t(const Brick&, std::size_t volume)> most_edges;

  /// At least the reach of an edge. More leaves fewer nodes undecided, and changes no label.
  int halo = 1;
  /// Undecided nodes are cut together up to this many; larger components go by regions.
  std::size_t region_nodes = 50'000;
};

class ExactCut {
 public:
  /// Runs the cut's stages.
  ExactCut(Engine& engine, const CutProblem& problem);

  /// What a stage that calls `inside` must list as its inputs.
  [[nodiscard]] std::vector<Layer> layers() const { return {blocks_, settled_}; }
  /// The nodes in a window that are inside, in no order.
  [[nodiscard]] std::vector<CellKey> inside(const Window& window) const;

  [[nodiscard]] double nodes() const { return blocks_.total("nodes"); }
  [[nodiscard]] double undecided_nodes() const { return blocks_.total("undecided"); }
  /// The components that were too large to cut whole.
  [[nodiscard]] double discharged_components() const { return settled_.total("discharged"); }

 private:
  int block_edge_;
  Layer blocks_;
  Layer settled_;
};

}  // namespace ashlar
