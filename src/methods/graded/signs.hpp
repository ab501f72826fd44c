#pragma once

#include <cstdint>
#include <vector>

#include "src/methods/graded/patches.hpp"

namespace ashlar::graded {

struct Signs {
  std::vector<std::uint64_t> flipped;  ///< The patches to turn over, sorted.
  /// The length of the seams that contradict any choice of signs, less what clutter explains, over
  /// the root of the area. On the boundary of a solid it is 0 or less; on a Moebius strip, or where
  /// sheets cross, some tenths.
  double contradiction = 0;
  bool by_directions = false;  ///< The scan's own directions were consistent, and decided.
};

inline constexpr std::size_t sign_bytes_per_patch = sizeof(Patch) + 96;
inline constexpr std::size_t sign_bytes_per_link = sizeof(PatchLink) + 32;

/// Patches are joined into sheets, the surest links first. Each sheet then faces the way that the
/// scan's directions do. Failing those, the ground faces up, the tops of things the sky, convex
/// things outward, and all else the rest of the scan, where the scanner must have stood.
/// The order of the arguments does not matter.
[[nodiscard]] Signs choose_signs(std::vector<Patch> patches, std::vector<PatchLink> links);

}  // namespace ashlar::graded
