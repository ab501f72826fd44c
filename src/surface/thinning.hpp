// Removes the vertices of one level that the surface does not need, each within its own slack, and
// hands those of thinned places on to the next level. There they meet that level's vertices, so no
// seam stays behind, and their faces may grow twice as long. See docs/developers/surface-model.md.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar {

/// See `StoredMesh::reach`.
inline constexpr int thinned_reach = 8;
/// In voxels. Whether a vertex is handed on is decided for cubes this wide.
inline constexpr int promotion_cube = 8;

struct ThinnedVertex {
  CellKey key;        ///< As before.
  MeshVertex vertex;  ///< If it is promoted, in the next level's units, and with its slot there.
  std::uint32_t promoted = 0;
};

/// A face that has a vertex of this level, and none of a finer one.
struct ThinnedFace {
  CellKey key;  ///< The least of this level's.
  std::array<CellKey, 2> others;
  std::array<std::uint16_t, 2> up;  ///< 1 for one that is of the next level.
};

struct Thinned {
  std::vector<ThinnedVertex> vertices;  ///< In key order, as the next.
  std::vector<ThinnedFace> faces;
};

inline constexpr int free_levels = 3;
static_assert(1 << free_levels == thinned_reach);

struct ThinningOptions {
  bool promotes = true;
  /// For a voxel of the core, how many levels up colours or fields first need their voxels; from
  /// `free_levels` on they do not matter.
  std::function<int(Vec3i)> needed_level = [](Vec3i) { return free_levels; };
};

/// The topology stays as it is. Nothing depends on the order in the patch.
/// \param patch all the faces at the vertices in `core`. Each vertex's `drift` is its `Slack`
/// \pre the core is made of promotion cubes
[[nodiscard]] Thinned thin_block(const MeshPatch& patch, Box core, const ThinningOptions& options);

}  // namespace ashlar
