// A cloud without stations was still scanned from somewhere: from free space that has room for a
// scanner. The inside of a pillar or of a wall has none.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/geometry/bounds_tree.hpp"
#include "src/surface/patches.hpp"

namespace ashlar {

/// What rays find that leave a patch on one side.
struct Prospect {
  float room = 0;  ///< Their mean length, from 0 to 1, where that is room enough for any scanner.
  float sky = 0;   ///< The share that leaves the scan.
};

struct Exposure {
  std::array<Prospect, 2> sides;  ///< That of its normal first.
  /// Of the rays from things that cannot be seen from outside, the area that those stand for which
  /// reach its front, less that for its back. The scanner stood where they passed.
  float faced = 0;
  bool furniture = false;  ///< It has little room on one side, and an enclosed one on the other.
  bool hidden = false;     ///< And no ray from its narrow side leaves the scan.
};

/// A side is indoors if less of its rays leave the scan, by windows and gaps.
inline constexpr float most_indoor_sky = 1.0F / 3;
inline constexpr std::size_t exposure_bytes_per_patch =
    sizeof(Exposure) + sizeof(Bounds) + BoundsTree::bytes_per_box;

/// Casts rays among the patches, which count as discs.
[[nodiscard]] std::vector<Exposure> measure_exposure(std::span<const Patch> patches);

}  // namespace ashlar
