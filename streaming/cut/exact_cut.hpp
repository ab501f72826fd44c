// The minimum cut of a graph too large for memory, exactly. See docs/developers/architecture.md.
#pragma once

#include <functional>
#include <string>
#include <vector>
#include "streaming/cut/block_record.hpp"

namespace ashlar {

/// A graph whose nodes belong to voxels, given a piece at a time.
struct CutProblem {
  /// Brackets a block of the brick's coordinates: for any graph, by `cut_block`.
  using CutOfBlock = std::function<BlockCut(Box)>;

  std::string name;
  /// The bricks that hold nodes are those of this layer's records.
  AnyLayer layer;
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

  /// The nodes in a window that are inside, in no order.
  [[nodiscard]] std::vector<CellKey> inside(const Window& window) const;

  [[nodiscard]] BracketTotals bracketed() const { return blocks_.totals(); }
  [[nodiscard]] SettleTotals settled() const { return settled_.totals(); }

  [[nodiscard]] std::vector<AnyLayer> layers() const { return {blocks_, settled_}; }
  /// As an input of `map_bricks`.
  friend auto reads(const ExactCut& cut) {
    return reads_whole(cut.layers(), [cut] { return cut; });
  }

 private:
  BlockLayer blocks_;
  SettledLayer settled_;
};

}  // namespace ashlar
