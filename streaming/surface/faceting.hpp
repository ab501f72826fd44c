// The surface model for a closed mesh of one voxel size, once that is fitted to the points.
#pragma once

#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {

/// Makes its planes flat and its creases sharp. A mesh without facets comes back as it is.
/// \param lightens whether the triangles may then grow as far as the tolerance allows
[[nodiscard]] StoredMesh facet_mesh(Engine& engine, const MethodInput& input, StoredMesh mesh,
                                    bool lightens);

}  // namespace ashlar
