#pragma once

#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Splits the triangles that cut a crease or a corner off.
/// \param mesh whose attributes hold the normals of its `sharp` vertices' facets
[[nodiscard]] StoredMesh split_creases(Engine& engine, const StoredMesh& mesh);

}  // namespace ashlar
