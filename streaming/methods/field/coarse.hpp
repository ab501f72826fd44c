// The coarsest level of `field`, as one record. The review page starts from it too.
#pragma once

#include "src/methods/field/coarse_field.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar::field {

/// The levels that the pyramid of normals must have.
[[nodiscard]] int levels_to_choose_from(const Survey& survey, double voxel);

/// Takes the finest level whose factorisation fits the least budget. The total `level` says which.
[[nodiscard]] Layer store_coarse_scan(Engine& engine, const VoxelNormals& normals,
                                      const Survey& survey);
[[nodiscard]] CoarseScan load_coarse_scan(const Layer& layer);

}  // namespace ashlar::field
