// `--faces`: the least distance by which a mesh must be simplified to have so few triangles.
#pragma once

#include <functional>
#include <optional>

#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

struct Simplified {
  StoredMesh mesh;
  std::optional<double> distance = {};  ///< Nothing if it is as it was.
};

/// It has at most that many, and mostly over nine tenths of them.
/// \param widest_voxel see `simplify_mesh` \param count of the faces that would be written
/// \throws UsageError if no distance will do
[[nodiscard]] Simplified simplify_to_faces(
    Engine& engine, const StoredMesh& mesh, std::uint64_t most_faces, double widest_voxel,
    const std::function<std::uint64_t(const StoredMesh&)>& count);

}  // namespace ashlar
