#pragma once

#include <cstdint>
#include <vector>

#include "src/surface/exposure.hpp"

namespace ashlar {

struct Signs {
  std::vector<std::uint64_t> flipped;  ///< The patches to turn over, sorted.
  /// The length of the seams that contradict any choice of signs, less what clutter explains, over
  /// the root of the area. On the boundary of a solid it is 0 or less; on a Moebius strip, or where
  /// sheets cross, some tenths.
  double contradiction = 0;
  bool by_directions = false;  ///< The scan's own directions were consistent, and decided.
  /// Shares of the area: that which faces an enclosed space; which is `Exposure::furniture`, and
  /// `hidden`; and that of the enclosing sheets whose votes nearly cancel.
  double indoors = 0, furnished = 0, hidden = 0, doubtful = 0;
};

enum class ScannedFrom : std::uint8_t { unknown, inside, outside };

struct SignOptions {
  ScannedFrom scanned_from = ScannedFrom::unknown;
  bool y_up = false;
  /// For one task, within the least budget. A scan that needs more gets a `Guide`.
  std::size_t most_bytes = std::size_t{64} << 20U;
};

inline constexpr std::size_t sign_bytes_per_patch = sizeof(Patch) + 128 + exposure_bytes_per_patch;
inline constexpr std::size_t sign_bytes_per_link = sizeof(PatchLink) + 32;

/// Patches are joined into sheets, the surest links first. Each sheet then faces the way that the
/// scan's directions do. Failing those, it faces the side that has more room for a scanner, and
/// from which the things that stand about were seen. The ground faces up, the tops of things the
/// sky, convex things outward, and all else the rest of the scan.
/// The order of the arguments does not matter.
[[nodiscard]] Signs choose_signs(std::vector<Patch> patches, std::vector<PatchLink> links,
                                 const SignOptions& options = {});

/// The same scan on a coarser level, whose signs are settled. The finer surface can then be settled
/// part by part.
class Guide {
 public:
  /// \param patches facing the right way \param by_directions see `Signs`
  Guide(std::vector<Patch> patches, bool by_directions);

  /// Joins the patches of a part into sheets, each of which faces as the guide does beside it.
  /// \return see `Signs::flipped`
  [[nodiscard]] std::vector<std::uint64_t> choose_signs(std::vector<Patch> patches,
                                                        std::vector<PatchLink> links) const;

 private:
  /// The cosine with the nearest of its own patches, or 0 if none is near.
  [[nodiscard]] float agreement(const Patch& patch) const;

  std::vector<Patch> patches_;
  BoundsTree tree_;
  bool by_directions_;
};

}  // namespace ashlar
