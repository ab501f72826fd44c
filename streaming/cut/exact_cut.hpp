// The minimum cut of a graph too large for memory, exactly. See docs/architecture.md.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "src/cut/bracket.hpp"
#include "streaming/engine/bricks.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// A graph whose nodes belong to voxels, given a piece at a time.
struct CutProblem {
  /// Brackets a block of the brick's coordinates: for any graph, by `cut_block`.
  using CutOfBlock = std::function<BlockCut(Box)>;

  std::string name;
  /// The bricks that hold nodes are those of this layer's records.
  Layer layer;
  int brick_edge = 0;
  /// Loads a brick, for blocks of this edge.
  std::function<CutOfBlock(const Brick&, int block_edge)> load;
  std::function<std::size_t(const Brick&, int block_edge)> memory;

  /// Of a block, and at least the reach of an edge. More leaves fewer nodes undecided, and changes
  /// no label.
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
