#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace ashlar {

/// One field's value for each of some voxels: the mean of a quantity, or the commonest of labels.
class FieldSums {
 public:
  static constexpr std::size_t bytes_per_voxel = 64;

  FieldSums(std::size_t voxels, bool label) : sums_(voxels), label_(label) {}

  /// A value that is not finite counts for nothing.
  void add(std::size_t voxel, double value, double weight);
  /// Appends one value for each voxel; `no_value` for those that got none.
  void finish(std::vector<double>& values) const;

 private:
  struct Count {
    double value = 0, weight = 0;
  };
  /// The count is exact for this many labels. Among more, it finds any that has a majority.
  using Counts = std::array<Count, 4>;

  /// For a quantity, the first holds its first value, and the second the sum of the differences.
  std::vector<Counts> sums_;
  bool label_;
};

}  // namespace ashlar
