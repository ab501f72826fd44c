// What the triangles around one vertex say about a mesh's topology.
#pragma once

#include <cstdint>
#include <span>
#include <utility>

namespace ashlar {

/// The corners that follow and precede a vertex in one triangle's winding.
using LinkEdge = std::pair<std::uint64_t, std::uint64_t>;

/// Every edge is seen from both its ends, so sums over all vertices count it twice.
struct LinkShape {
  std::uint64_t edges = 0;
  std::uint64_t boundary_edges = 0;      ///< With one face.
  std::uint64_t non_manifold_edges = 0;  ///< With more than two faces.
  std::uint64_t misoriented_edges = 0;   ///< With two faces that run along it the same way.
  bool manifold =
      true;  ///< The triangles, if any, form one fan, open or closed, in any orientation.

  friend bool operator==(const LinkShape&, const LinkShape&) = default;
};

/// Takes one entry per triangle at the vertex, and may reorder them. A closed fan of ordinary
/// valence allocates nothing; any other link costs n log n time and 36 bytes a triangle.
/// \pre no triangle repeats a vertex, and there are fewer than 2^32 of them
[[nodiscard]] LinkShape classify_link(std::span<LinkEdge> link);

}  // namespace ashlar
