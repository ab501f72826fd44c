// The voxels of a block that were seen empty.
#pragma once

#include <span>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/sight/segments.hpp"

namespace ashlar::sight {

/// In voxels: a line of sight that passes so near to a voxel's centre shows it empty.
inline constexpr float empty_radius = 0.45F;

class EmptyVoxels {
 public:
  void add(std::span<const Segment> segments);
  [[nodiscard]] BitGrid voxels() const;

 private:
  std::vector<std::uint8_t> marks_;  ///< Bytes, since setting a bit must wait for the one before.
};

}  // namespace ashlar::sight
