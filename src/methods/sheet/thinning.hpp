// Topological thinning by collapses. A solid voxel goes together with a face that is open to the
// background, and a face together with an edge that no other face has. Each such pair belongs to
// one voxel or face alone, so all of a round can go at once and the topology is kept.
#pragma once

#include "src/methods/sheet/complex.hpp"

namespace ashlar::sheet {

inline constexpr int collapse_halo = 13;

/// Leaves only faces. The voxels are eaten from both sides, and the faces on points are spared.
/// \param cells those in `core` grown by `collapse_halo`
/// \param fills whether the new faces are to be marked as filled
[[nodiscard]] std::vector<Cell> collapse_voxels(std::span<const Cell> cells, Box core, bool fills);

inline constexpr int trim_halo = 13;

/// Eats away, from their free edges, the fins that collapsing leaves and the surface beyond the
/// points. The boundary stays where the faces on points end. Only faces in or by solid cells may
/// go.
[[nodiscard]] std::vector<Cell> trim_faces(std::span<const Cell> cells, Box core);

}  // namespace ashlar::sheet
