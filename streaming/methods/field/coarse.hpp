// The coarsest level of `field`, as one record. The review page starts from it too.
#pragma once

#include "src/methods/field/coarse_field.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar::field {

/// The levels that the pyramid of normals must have.
[[nodiscard]] int levels_to_choose_from(const Survey& survey, double voxel);

struct CoarseHead {
  Placement placement;
  Box box;
};
struct CoarseRecord {
  Array<CoarseHead> head = {};
  Array<VoxelSum> samples = {};
  Array<std::uint64_t> inside = {};
  ASHLAR_FIELDS(head, samples, inside)
};
struct CoarseTotals {
  int level = 0;
  ASHLAR_FIELDS(level)
};
using CoarseLayer = Layer<CoarseRecord, CoarseTotals>;

/// Takes the finest level whose factorisation fits the least budget.
[[nodiscard]] CoarseLayer store_coarse_scan(Engine& engine, const VoxelNormals& normals,
                                            const Survey& survey);
[[nodiscard]] CoarseScan load_coarse_scan(const CoarseLayer& layer);

}  // namespace ashlar::field
