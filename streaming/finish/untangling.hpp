// Keeping a stored mesh's faces apart. See docs/developers/clean-meshes.md.
#pragma once

#include <cstdint>
#include <optional>

#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Moves vertices until, once they are rounded, no faces cross and all have area. The result's
/// `clean_when` says whether that succeeded.
/// \param rough if given, the same mesh before it was fitted, towards which vertices may retreat
[[nodiscard]] StoredMesh untangle_mesh(Engine& engine, StoredMesh mesh, const Rounding& rounding,
                                       const std::optional<MeshLayer>& rough = {});

/// The faces that intersect another, other than along what they share, once they are rounded.
[[nodiscard]] std::uint64_t count_crossing_faces(Engine& engine, const StoredMesh& mesh,
                                                 const Rounding& rounding);

}  // namespace ashlar
