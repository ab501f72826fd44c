// The octahedral graph (Hornung and Kobbelt, section 5): a node for each voxel face, and in each
// voxel an edge between every two faces that meet. A free face is keyed by the voxel on its high
// side, with its axis as the slot; fixed faces are folded into their neighbours' pull.
#pragma once

#include <span>

#include "src/cut/cut_graph.hpp"
#include "src/solid/band.hpp"

namespace ashlar::solid {

inline constexpr int edges_per_voxel = 12;

/// \param band sorted, and holding at least the voxels within 1 of `box`
[[nodiscard]] CutGraph octahedral_graph(std::span<const BandVoxel> band, Box box);

/// \param inside_nodes those of the band's box and one voxel above it on each axis
[[nodiscard]] Labels apply_cut(const Band& band, std::span<const CellKey> inside_nodes);

}  // namespace ashlar::solid
