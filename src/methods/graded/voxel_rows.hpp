// A place in an array for each voxel of a band around a surface. A full grid would have several
// times as many, and would not stay in the processor's cache.
#pragma once

#include <algorithm>
#include <cassert>
#include <span>
#include <vector>

#include "src/base/lanes.hpp"
#include "src/grid/bit_grid.hpp"
#include "src/grid/grid.hpp"

namespace ashlar::graded {

/// Each row along x is held from its first voxel to its last, with eight spare places on each side.
class VoxelRows {
 public:
  struct Row {
    int origin = lane_count;  ///< The place of x = 0.
    int low = 0, high = 0;

    /// Where eight values from x on can be added up. What lies beyond the row goes to spare places.
    [[nodiscard]] int run_from(int x) const {
      return origin + std::max(low - lane_count, std::min(x, high));
    }
  };
  /// Eight places that hold some of the band.
  struct Run {
    Vec3i first;  ///< Its x is even.
    int place = 0;
    unsigned held = 0;  ///< A bit for each voxel of the band.
  };

  /// \param margin how far beyond its box rows may be asked for \pre the box begins at an even x
  VoxelRows(const BitGrid& band, int margin);

  [[nodiscard]] Box box() const { return box_; }
  [[nodiscard]] int places() const { return places_; }
  /// In key order.
  [[nodiscard]] std::span<const Run> runs() const { return runs_; }
  /// That of the next y follows it, and that of the next z is `layer()` farther.
  [[nodiscard]] const Row* row(Vec3i v) const { return &rows_[{v.y, v.z, 0}]; }
  [[nodiscard]] int layer() const { return rows_.stride(1); }
  /// \pre the voxel is in the band
  [[nodiscard]] int place(Vec3i v) const {
    assert(v.x >= row(v)->low && v.x < row(v)->high);
    return row(v)->origin + v.x;
  }

 private:
  Box box_;
  Grid<Row> rows_;
  std::vector<Run> runs_;
  int places_ = 2 * lane_count;
};

}  // namespace ashlar::graded
