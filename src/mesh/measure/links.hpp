// Counts a mesh's edges and defects, one vertex's link at a time.
#pragma once

#include <cstdint>

#include "src/mesh/measure/spooled_mesh.hpp"

namespace ashlar {

/// Faces that repeat a vertex reference their vertices, and count for nothing else.
struct LinkTotals {
  std::uint64_t unreferenced_vertices = 0;
  std::uint64_t surface_vertices = 0;  ///< Those with at least one proper face.
  std::uint64_t boundary_vertices = 0;
  std::uint64_t non_manifold_vertices = 0;
  std::uint64_t degenerate_faces = 0;
  std::uint64_t edges = 0;
  std::uint64_t boundary_edges = 0;
  std::uint64_t non_manifold_edges = 0;
  std::uint64_t misoriented_edges = 0;
};

/// \throws UsageError if more faces meet at one vertex than the workspace holds
[[nodiscard]] LinkTotals total_links(const SpooledMesh& mesh, const Workspace& workspace);

}  // namespace ashlar
