#pragma once

#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Makes the vertices of a graded mesh's finest level part of the next, which ends the seam between
/// the two. \return nothing if more of them share a voxel there than keys can tell apart
/// \param most_vertices in a piece of that level. With more it is not merged either
[[nodiscard]] std::optional<StoredMesh> merge_finest_level(Engine& engine, const StoredMesh& mesh,
                                                           std::uint32_t most_vertices);

}  // namespace ashlar
