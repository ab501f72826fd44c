// Connectivity of a mesh whose union-find table does not fit in memory.
#pragma once

#include <cstdint>
#include <functional>

#include "src/mesh/measure/spooled_mesh.hpp"

namespace ashlar {

using Join = std::function<void(std::uint32_t, std::uint32_t)>;

/// As below, for any graph. \param list joins the ends of each edge
[[nodiscard]] std::uint64_t count_forest_edges(std::uint64_t nodes, const Workspace& workspace,
                                               const std::function<void(const Join&)>& list);

/// The number of edges in a spanning forest of the faces that repeat no vertex. Their vertices less
/// this number are their connected components.
[[nodiscard]] std::uint64_t count_forest_edges(const SpooledMesh& mesh, const Workspace& workspace);

}  // namespace ashlar
