#pragma once

#include <span>
#include <vector>

#include "src/methods/graded/surfel.hpp"

namespace ashlar::graded {

/// Coarse levels cannot fit planes to what is finer than their voxels. They sum the surfels below.
class SurfelSums {
 public:
  explicit SurfelSums(Box core) : met_(core), slots_(core) {}
  /// \param corner of the children's brick, in their voxels
  void add_children(std::span<const Surfel> children, Vec3i corner);
  /// Adds them to a brick's own surfels, and keeps those in key order.
  void finish(std::vector<Surfel>& surfels) const;

 private:
  /// Integers, since the order of the children depends on the bricks.
  struct Sum {
    Vec3i cell;
    Vec3l position = {}, normal = {};
    Vec3i given = {};
    int area = 0, fresh = 0;
  };
  BitGrid met_;
  UnclearedGrid<int> slots_;  ///< Of those that were met.
  std::vector<Sum> sums_;
};

}  // namespace ashlar::graded
