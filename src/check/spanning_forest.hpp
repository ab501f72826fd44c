// Connectivity of a mesh whose union-find table does not fit in memory.
#pragma once

#include <cstdint>

#include "src/check/spooled_mesh.hpp"

namespace ashlar {

/// The number of edges in a spanning forest of the faces that repeat no vertex. Their vertices less
/// this number are their connected components.
[[nodiscard]] std::uint64_t count_forest_edges(const SpooledMesh& mesh, const Workspace& workspace);

}  // namespace ashlar
