#pragma once

#include "streaming/model/mesh_layer.hpp"
#include "streaming/surface/contrast.hpp"

namespace ashlar {

/// Lets the level of each vertex follow the size that its faces may have, from the finest level up.
/// \param mesh a manifold on several levels, whose vertices hold their `Slack`
[[nodiscard]] StoredMesh lighten_mesh(Engine& engine, StoredMesh mesh, const Contrast& contrast);

}  // namespace ashlar
