// Discrete critical points (Banchoff), and the weak regions around them (Sharf et al., section 5).
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "src/grid/constraint.hpp"
#include "src/grid/grid.hpp"
#include "src/methods/field/weak_region.hpp"

namespace ashlar::field {

/// The field at the voxels' centres.
using FieldGrid = UnclearedGrid<float>;

struct LinkVertex {
  Vec3f offset;    ///< From the vertex whose link this is.
  float rise = 0;  ///< Likewise of the field.
};
using LinkEdges = std::span<const std::pair<int, int>>;

/// If those above the vertex and those below form three or more connected groups, the unit
/// direction between two groups of one kind. \param least_rise groups that rise or fall less are
/// mere noise
[[nodiscard]] std::optional<Vec3f> critical_line(std::span<const LinkVertex> link, LinkEdges edges,
                                                 float least_rise);

/// The same for a voxel of a grid that is cut into tetrahedra along the cubes' diagonals.
[[nodiscard]] std::optional<Vec3f> critical_line(const FieldGrid& field, Vec3i voxel,
                                                 float least_rise);

/// Where a level lies in the world.
struct Placement {
  Vec3l origin;  ///< In its voxels.
  double voxel = 0;
  double finest_voxel = 0;
};

/// A saddle is weak if its value is under four of the finest voxels, or if it lies away from the
/// data and the field falls well short of that distance. The farther from the data, the weaker.
/// \param value, distance in the level's voxels
[[nodiscard]] std::optional<WeakRegion> weak_region(const Placement& level, Vec3d position,
                                                    Vec3f line, float value, float distance);

/// The weakest first, less those that lie within a weaker one.
[[nodiscard]] std::vector<WeakRegion> rank_and_merge(std::vector<WeakRegion> regions,
                                                     std::size_t most);

/// Whether someone has already scribbled there.
[[nodiscard]] bool settled(const WeakRegion& region, std::span<const Constraint> constraints);

}  // namespace ashlar::field
