// Gives every sample an outward direction, for the term that rewards the surface for passing
// through it. Without that term the cheapest surface cuts off whatever is thin or partly scanned.
#pragma once

#include <span>
#include <vector>

#include "src/solid/labels.hpp"
#include "src/solid/occupancy.hpp"

namespace ashlar::solid {

/// How far a sample looks around, in voxels: the halo that `orient_samples` needs.
inline constexpr int ray_length = 10;

/// \param samples those of `core` and its halo
/// \param trust 1 to use the scan's own directions, -1 to reverse them, 0 to ignore them
/// \return the samples of `core`, in the order given
[[nodiscard]] std::vector<Sample> orient_samples(std::span<const Sample> samples,
                                                 const Labels& labels, int finer, Box core,
                                                 int trust);

inline constexpr int spread_halo = 12;

/// Carries the directions of the samples that the guess explains along the sheet into those that it
/// does not. Rays cannot tell the sides of a part that was scanned from one side and then missed.
/// \param samples the oriented ones of `core` and its halo \return those of `core`
[[nodiscard]] std::vector<Sample> spread_orientation(std::vector<Sample> samples, Box core);

/// The gradient of a side field: outward, and about 1 long on a plain stretch of surface.
[[nodiscard]] Vec3f side_gradient(const Grid<std::int8_t>& side, Vec3i at);

}  // namespace ashlar::solid
