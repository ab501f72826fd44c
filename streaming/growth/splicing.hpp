// The stages that join a mesh of a part of a site into an older one of the whole.
#pragma once

#include "src/mesh/edit/splice.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

[[nodiscard]] Fingerprint fingerprint_of(const Footprints& changes);

/// See `Splice::differing_rings`. \pre both have the same lattice and levels
[[nodiscard]] std::uint64_t compare_meshes(Engine& engine, const StoredMesh& older,
                                           const StoredMesh& newer, const Footprints& changes,
                                           double margin);

/// The newer within this distance of the changes. Its components are not counted.
[[nodiscard]] StoredMesh splice_meshes(Engine& engine, const StoredMesh& older,
                                       const StoredMesh& newer, const Footprints& changes,
                                       double distance);

}  // namespace ashlar
