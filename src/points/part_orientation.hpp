// One orientation for a surface whose parts, of faces or of points, were each oriented alone.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// What two parts have in common. Negative agreement means that one has to be flipped.
struct OrientationLink {
  std::uint32_t part = 0, other = 0;
  std::int64_t edges = 0;
  std::int64_t edge_agreement = 0;
  std::int64_t junction_weight = 0;
  std::int64_t junction_agreement = 0;
};

/// Gathers one link for each pair of parts.
class OrientationLinks {
 public:
  /// In either order. A new link is all zeros.
  OrientationLink& between(std::uint32_t a, std::uint32_t b);
  /// In the order of their parts.
  [[nodiscard]] std::vector<OrientationLink> all() const;

 private:
  std::map<std::pair<std::uint32_t, std::uint32_t>, OrientationLink> links_;
};

/// Sums over a part's faces. Areas are doubled, and lengths in voxels.
struct OrientationVotes {
  Vec3d area;
  double size = 0;
  double flux = 0;  ///< Of the position through the faces.
  Vec3d moment;     ///< Position times size.
  double seen = 0, seen_from_front = 0;

  void add(const OrientationVotes& other, double sign);
};

/// Which parts to flip. A sheet faces its sensors; failing those, up; failing that, outward.
/// On one that is not orientable the seam falls where the parts share the fewest edges.
[[nodiscard]] std::vector<std::uint8_t> choose_orientations(
    std::vector<OrientationLink> links, std::span<const OrientationVotes> votes);

}  // namespace ashlar
