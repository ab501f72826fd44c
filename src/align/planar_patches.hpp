// What `--align` compares: small flat pieces of one view's points. See
// docs/developers/alignment.md.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar::align {

struct Sample {
  Vec3f position;  ///< From some origin nearby.
  Vec3f sight;     ///< The unit vector towards the scanner, or zero.
  Vec3f normal;    ///< The scan's own, or zero.
  std::uint32_t view = 0;
  float share = 0;  ///< Of the way from a stretch of a trajectory to the next.
};

struct Patch {
  Vec3d centre;
  Vec3f normal;
  float radius = 0;
  float variance = 0;  ///< Of its points about its plane.
  std::uint32_t view = 0;
  float share = 0;
  std::uint16_t points = 0;
  std::uint16_t oriented = 0;  ///< 1 if the normal points to the side that was scanned.
};
static_assert(sizeof(Patch) == 56);

/// \param samples of any views, and at most 65,535. They are reordered
/// \param ample_points patches are split while they hold more, and their halves are still planes
[[nodiscard]] std::vector<Patch> fit_patches(std::span<Sample> samples, Vec3d origin,
                                             std::size_t ample_points);

}  // namespace ashlar::align
