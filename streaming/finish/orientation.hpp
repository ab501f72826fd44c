#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Winds every orientable sheet consistently; see `choose_orientations`.
/// \param sums the pyramid's finest level \param middle of the scan, in world units
[[nodiscard]] StoredMesh orient_sheets(Engine& engine, const StoredMesh& mesh, const Layer& sums,
                                       Vec3d middle);

}  // namespace ashlar
