// Puts a level's surfels onto the facets of their points. See docs/developers/surface-model.md.
#pragma once

#include <span>
#include <vector>

#include "src/surface/facet_growth.hpp"

namespace ashlar {

/// \param sums of voxels that are `2^below` times smaller than the level's
/// \param sights whether their directions are lines of sight
/// \return in key order
[[nodiscard]] std::vector<Sample> samples_of(std::vector<VoxelSum> sums, int below, bool sights);

/// \param surfels the oriented `accepted` ones and the `covered` voxels within `facet_halo` of the
/// core,
///        in key order
/// \return the core's `accepted` surfels, `smooth` where they lie on a facet; and `smooth` ones
/// that are
///         not `accepted`, where a facet runs on over points that this level did not take beside
///         its own, or that a finer one has
[[nodiscard]] std::vector<Surfel> fit_facets(std::span<const Surfel> surfels,
                                             std::span<const Sample> samples, Box core,
                                             const FacetOptions& options);

}  // namespace ashlar
