// The points of one block of voxels, arranged for growing facets. Blocks lie on a fixed grid, so a
// facet does not depend on where the bricks fall.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/surface/surfel.hpp"

namespace ashlar {

/// In voxels. A block's plane is the mean of some 500 points, which leaves a twentieth of their
/// noise. With its margin, a narrow face along its border is still seen whole.
inline constexpr int facet_block = 16, facet_halo = 2;

/// The centroid of the points in half a voxel: seldom more than one or two.
struct Sample {
  CellKey key;     ///< Of its voxel.
  Vec3f position;  ///< In voxels. In a block, from that block's corner.
  Vec3f sight;     ///< Towards the scanner, or zero.
  float weight = 1;
};

class SampleBlock {
 public:
  /// A voxel that holds samples.
  struct Cell {
    Vec3i at;                        ///< From the block's corner.
    const Surfel* surfel = nullptr;  ///< The level's, if it has one here.
    std::uint32_t first_sample = 0, end_sample = 0;
    std::uint32_t first_neighbour = 0, end_neighbour = 0;

    /// A flat does not count: it is of a finer level, whose relief a facet here would not see.
    [[nodiscard]] bool is_accepted() const {
      return surfel != nullptr && surfel->is(Surfel::accepted) && !surfel->is_risen();
    }
  };

  /// \param all_samples, surfels in key order; positions are from the corners of their voxels
  SampleBlock(std::span<const Sample> all_samples, std::span<const Surfel> surfels, Vec3i corner);

  /// The cell itself and those that touch it. Where they are few, as along a scan line, also those
  /// one voxel farther.
  [[nodiscard]] std::span<const std::uint16_t> around(const Cell& cell) const {
    return {neighbours_.data() + cell.first_neighbour, neighbours_.data() + cell.end_neighbour};
  }

  std::vector<Cell> cells;  ///< In key order.
  std::vector<Sample> samples;

 private:
  std::vector<std::uint16_t> neighbours_;
};

}  // namespace ashlar
