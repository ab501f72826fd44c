// Level by error, before any work is spent: where one plane explains all the points far around,
// they get no local planes on their own level. One surfel, two levels up, stands for sixteen. See
// docs/developers/surface-model.md. Lengths are in voxels.
#pragma once

#include <span>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/surface/planes.hpp"

namespace ashlar {

/// A flat is a cube: a voxel of the level so far above. It is judged with the 26 around it.
inline constexpr int flat_levels = 2, flat_edge = 1 << flat_levels;
static_assert(flat_edge <= plane_halo);
/// In cubes: how far off a crowded one calls for planes, and how far off the next scan line may
/// lie.
inline constexpr int crowd_halo = 2, overview_halo = 8;

/// Takes from the voxels that are due for planes those that a coarser level will serve as well: the
/// flats, and the scan lines that cross a plane too far apart for this level.
/// \param voxels of the core and its halo; those of one cube in key order
/// \param taken the voxels of the core that a finer level has
/// \return the flats, as `rising` surfels in key order
[[nodiscard]] std::vector<Surfel> split_off_flats(std::span<const VoxelSum> voxels,
                                                  const BitGrid& taken, const FlatRule& rule,
                                                  Evidence evidence, std::vector<VoxelSum>& due);

/// The same surfel on the next level, which accepts it if it has risen far enough.
[[nodiscard]] Surfel raise_flat(Surfel surfel, Vec3i parent);

}  // namespace ashlar
