#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// Some points near each other, such as a leaf's. Directions and scans may be left empty.
struct PointGroup {
  std::vector<Vec3f> positions;  ///< From any origin near them.
  std::vector<Vec3f> sights;
  std::vector<std::uint32_t> scans;
};

/// What the 24 nearest points show of the surface at one of them.
struct LocalSurface {
  float spacing = 0, noise = 0;
  bool flat = false;  ///< Foliage, strays and single scan lines are not.
};
/// \param noise the scan's; points so dense that it would hide the surface are thinned first
[[nodiscard]] LocalSurface local_surface(const PointGroup& group, std::size_t point, float noise);

/// Where two scans saw the same side of one flat surface.
struct ScanOverlap {
  std::uint32_t scan = 0, other = 0;
  float offset = 0;     ///< Between their two layers.
  float tolerance = 0;  ///< What noise and spacing explain.
};
[[nodiscard]] std::optional<ScanOverlap> overlap_at(const PointGroup& group, std::size_t point);

}  // namespace ashlar
