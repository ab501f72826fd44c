#pragma once

#include <optional>

#include "streaming/model/pyramid.hpp"
#include "streaming/sight/rays.hpp"

namespace ashlar::graded {

/// Takes the support from the vertices that lie beyond the edge of the data, or in lines of sight.
/// \param sums on all of the mesh's levels but the last
[[nodiscard]] StoredMesh settle_support(Engine& engine, const StoredMesh& mesh, const Pyramid& sums,
                                        const std::optional<RayLayer>& rays);

}  // namespace ashlar::graded
