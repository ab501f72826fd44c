#pragma once

#include <span>
#include <vector>

#include "src/surface/surfel.hpp"

namespace ashlar::graded {

/// Coarse levels cannot fit planes to what is finer than their voxels. They sum the surfels below.
/// \param children in key order, each voxel's all or none
/// \return in key order
[[nodiscard]] std::vector<Surfel> sum_children(std::span<const Surfel> children);

/// Where a voxel has both, as it may beside a `guessed` wall, one on a facet is kept, or else the
/// sum. All are in key order.
[[nodiscard]] std::vector<Surfel> add_sums(std::span<const Surfel> own,
                                           std::span<const Surfel> sums);

}  // namespace ashlar::graded
