// The points that the views carved away, and whose fault they are.
#pragma once

#include "streaming/methods/carve/octree.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar::carve {

struct Culled {
  SumsLayer kept;  ///< The sums of the voxels that were not, as a pyramid's finest level.
  std::vector<ViewReport> views;
  /// Of its points within the domain, the share that the median view lost.
  double typical_loss = 0;
};

/// A voxel's points are outliers if it and all its neighbours are carved, within the domain.
[[nodiscard]] Culled cull_outliers(Engine& engine, const MethodInput& input, const SumsLayer& sums,
                                   const RangeMaps& maps, const Octree& octree, const Rules& rules);

}  // namespace ashlar::carve
