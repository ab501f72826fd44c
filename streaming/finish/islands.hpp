// The connected components of a mesh, and removing the stray ones.
#pragma once

#include <cstdint>

#include "src/mesh/edit/islands.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

struct PrunedMesh {
  StoredMesh mesh;
  std::size_t islands = 0;  ///< Removed.
};

[[nodiscard]] PrunedMesh remove_islands(Engine& engine, const StoredMesh& mesh, IslandRule rule);

[[nodiscard]] std::uint64_t count_components(Engine& engine, const StoredMesh& mesh);

}  // namespace ashlar
