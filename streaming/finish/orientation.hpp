#pragma once

#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar {

/// Orients every orientable sheet consistently; see `choose_orientations`.
/// \param sums the pyramid's finest level \param middle of the scan, in world units
[[nodiscard]] StoredMesh orient_sheets(Engine& engine, const StoredMesh& mesh,
                                       const SumsLayer& sums, Vec3d middle);

}  // namespace ashlar
