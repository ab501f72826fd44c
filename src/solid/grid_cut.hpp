// The bracket of a block of the band, without building its graph.
#pragma once

#include <span>

#include "src/cut/bracket.hpp"
#include "src/solid/band.hpp"
#include "src/solid/grid_flow.hpp"

namespace ashlar::solid {

class GridCutter {
 public:
  GridCutter(int edge, int halo) : halo_(halo), flow_(Vec3i::all(edge + 2 * halo + 2)) {}
  static std::size_t memory_for(int edge, int halo) {
    return Box::cube(edge).grown(halo + 1).volume() * 3 * (32 + 24);
  }

  /// The same as `cut_block` of the `octahedral_graph` of the core and its halo.
  /// \param band holds the voxels within halo + 1 of the core; those of the core are in key order
  [[nodiscard]] BlockCut cut(std::span<const BandVoxel> band, Box core);

 private:
  void load(const BandVoxel& voxel, Box box);
  void describe_open(std::span<const CellKey> open, Box core, BlockCut& cut);

  int halo_;
  GridFlow flow_;
  Vec3i origin_;
  std::vector<BandVoxel> near_;
  struct OwnNode {
    CellKey key;
    int node;
  };
  std::vector<OwnNode> own_;
  std::vector<std::pair<int, std::int32_t>> rim_;
};

}  // namespace ashlar::solid
