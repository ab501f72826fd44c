// A facet that was fitted on one level also shapes the finer ones, where their voxels reach onto
// it. Without it, a finer face would run on past their crease.
#pragma once

#include <span>
#include <vector>

#include "src/surface/surfel.hpp"

namespace ashlar::graded {

/// In voxels: how far a level's voxels, and the surfels that shape them, lie from its own surfels.
inline constexpr int guest_reach = 4;

/// \param surfels in key order. Those under a `hidden` parent go onto its facet
/// \param parents as `fit_facets` gave them
/// \param wanted the voxels that get a `smooth` surfel from their parent, if they have none
[[nodiscard]] std::vector<Surfel> hand_down(std::vector<Surfel> surfels,
                                            std::span<const Surfel> parents, const BitGrid& wanted);

}  // namespace ashlar::graded
