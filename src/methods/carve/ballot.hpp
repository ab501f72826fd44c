// The votes of the views on the voxels of one brick, at one level of the octree.
#pragma once

#include "src/grid/bit_grid.hpp"
#include "src/grid/grid.hpp"
#include "src/methods/carve/verdict.hpp"

namespace ashlar::carve {

/// A voxel that was put to the vote. Its slot holds its half votes, and the flag `mixed`.
struct Tally {
  static constexpr unsigned mixed = 128;
  CellKey key;
};

class Ballot {
 public:
  /// \param corner of the brick, in voxels \param votes those that carve a voxel away, at most 63
  /// \param last whether this is the finest level, which has the tighter test
  Ballot(Box core, Vec3l corner, double voxel, int votes, bool last);

  /// Has the views that follow vote on a voxel.
  void open(Vec3i voxel) { open_.set(voxel); }
  /// Takes what earlier views said. \pre the voxel is open, and no view has been heard
  void recall(Tally tally);
  /// Whether any voxel is open and not yet carved.
  [[nodiscard]] bool undecided() const { return blocks_.empty() ? open_.any() : undecided_ > 0; }

  /// Descends from fixed blocks of 16^3 voxels, so that the brick's size changes no verdict.
  /// \param recalled whether the view votes on recalled voxels too
  void hear(CubeTest& view, bool recalled);

  [[nodiscard]] bool carved(Tally tally) const {
    return int(tally.key.slot() % Tally::mixed) >= needed_;
  }
  /// Of the open voxels, in key order. They do not depend on the order of the views.
  [[nodiscard]] std::vector<Tally> tallies() const;

 private:
  /// The undecided voxels of a block: those that all views vote on, and those that
  /// were recalled.
  struct Block {
    Vec3i at;
    std::array<VoxelList, 2> voxels = {};
  };
  class Hearing;

  void list_voxels();
  [[nodiscard]] Vec3d centre(int level, Vec3i cell) const;

  Vec3l corner_;
  double voxel_;
  int needed_;
  bool last_;
  BitGrid open_, recalled_;
  Grid<std::uint8_t> tallies_;
  std::vector<Block> blocks_;
  std::size_t undecided_ = 0;
};

}  // namespace ashlar::carve
