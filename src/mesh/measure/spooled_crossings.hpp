#pragma once

#include <cstdint>

#include "src/mesh/measure/spooled_mesh.hpp"

namespace ashlar {

/// The faces that intersect another, other than along the vertices and the edge that they share.
/// Faces without area are left out.
[[nodiscard]] std::uint64_t count_crossing_faces(const SpooledMesh& mesh,
                                                 const Workspace& workspace);

}  // namespace ashlar
