#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "src/points/centroid_grid.hpp"
#include "streaming/engine/gather.hpp"

namespace ashlar {

/// See `BrickSums`.
struct SumsRecord {
  Array<VoxelSum> voxels = {};
  Array<FewDirections> few_directions = {};
  Array<ManyDirections> many_directions = {};
  Array<double> values = {};  ///< For each field that was summed, one a voxel.
  ASHLAR_FIELDS(voxels, few_directions, many_directions, values)
};
struct VoxelTotals {
  std::uint64_t voxels = 0;
  std::uint64_t sparse_bricks = 0;  ///< Those without a tag.
  ASHLAR_FIELDS(voxels, sparse_bricks)
};
/// A record's tag is 1 if some voxel `is_crowded`.
using SumsLayer = Layer<SumsRecord, VoxelTotals>;

/// Per-voxel sums of the points, at a lattice and its coarser levels.
struct Pyramid {
  std::vector<SumsLayer> levels;  ///< Finest first.
  std::string points_id;
  std::vector<bool> labels = {};  ///< For each field that is summed, whether it is one.

  [[nodiscard]] const Lattice& lattice() const { return levels.front().lattice(); }
  [[nodiscard]] std::vector<AnyLayer> first(std::size_t count) const {
    return {levels.begin(), levels.begin() + std::ptrdiff_t(count)};
  }

  /// A level, for stages that read only its counts and directions. Those do not depend on the
  /// levels below, so a finer run can reuse such stages.
  [[nodiscard]] SumsLayer counts(int level) const {
    SumsLayer layer = levels.at(level);
    layer.rename(Fingerprint::of(points_id, layer.lattice().fingerprint()));
    return layer;
  }

  /// A level's centroids around a window of the finest.
  [[nodiscard]] CentroidGrid centroids(const Window& window, int level) const {
    const Window coarse = window.coarser(level);
    return {gather(levels.at(level), coarse), coarse.box, level, window.remainder(level)};
  }
};

/// Fields are summed, searched and stored so many at a time, so that no task grows with their
/// number. A voxel's values then take as much room as its other sums.
inline constexpr std::size_t fields_per_group = 8;

/// Points farther from the origin than this many voxels are left out as strays.
inline constexpr double lattice_reach = 0x1p44;

}  // namespace ashlar
