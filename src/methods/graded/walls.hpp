// Straight walls through the steps of a survey from the air (compare Zhou and Neumann, "2.5D Dual
// Contouring", 2010). They are handed on as surfels, and so meet roofs and ground in creases.
// Lengths are in voxels of the finest level.
#pragma once

#include <span>
#include <vector>

#include "src/methods/graded/steps.hpp"

namespace ashlar::graded {

/// The part of a wall over one voxel of the plan. Its key has z = 0.
struct Wall {
  CellKey key;
  std::uint32_t depth = 0;  ///< In voxels, from the foot to the top.
  std::int64_t foot = 0;    ///< The z of its lowest voxel, from the world's origin.
  Surfel surfel = {};       ///< What each of them gets.
};

/// A line is fitted to the steps this far around a block of the plan.
inline constexpr int wall_margin = 16;

/// \param steps within `wall_margin` of the core \param returns those that are no tops, likewise
/// \param base the layer from which their heights count \return those of the core, in key order
[[nodiscard]] std::vector<Wall> fit_walls(std::span<const HeightStep> steps,
                                          std::span<const Vec3f> returns, Box core,
                                          std::int64_t base);

/// A wall takes the voxels whose surfels lie on no facet.
/// \param surfels in key order \param base the z of the box's origin
[[nodiscard]] std::vector<Surfel> raise_walls(std::vector<Surfel> surfels,
                                              std::span<const Wall> walls, Box box,
                                              std::int64_t base);

/// The few returns from a wall make poor planes, so those beside a `guessed` wall are dropped.
/// \param box holds them all
void clear_walls(std::vector<Surfel>& surfels, Box box, int level);

}  // namespace ashlar::graded
